/** Lets a 16-byte load start at a region's last byte. */
export const PADDING_BYTES: usize = 16;

/** Memory that is reused, and grows when it must. */
@unmanaged
export class Region {
  start: usize = heap.alloc(PADDING_BYTES);
  private capacityBytes: usize = 0;

  /** Makes room for `sizeBytes`, keeping the contents, and returns the new `start`. */
  reserve(sizeBytes: usize): usize {
    if (sizeBytes > this.capacityBytes) {
      this.capacityBytes = max(sizeBytes, this.capacityBytes * 2);
      this.start = heap.realloc(this.start, this.capacityBytes + PADDING_BYTES);
    }
    return this.start;
  }
}

/** Records of an unmanaged class, end to end. A reference to one is good until the next `push`. */
@unmanaged
export class Records<T> {
  length: i32 = 0;
  private capacity: i32 = 0;
  private start: usize = heap.alloc(0);

  @inline
  at(index: i32): T {
    return changetype<T>(this.start + (index as usize) * offsetof<T>());
  }

  @inline
  push(): T {
    if (this.length === this.capacity) {
      this.capacity = max(16, this.capacity * 2);
      this.start = heap.realloc(this.start, (this.capacity as usize) * offsetof<T>());
    }
    return this.at(this.length++);
  }
}

export function byteAt(address: usize): i32 {
  return load<u8>(address) as i32;
}
