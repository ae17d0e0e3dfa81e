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
  private region: Region = new Region();

  at(index: i32): T {
    return changetype<T>(this.region.start + (index as usize) * offsetof<T>());
  }

  push(): T {
    this.region.reserve((++this.length as usize) * offsetof<T>());
    return this.at(this.length - 1);
  }
}

export function byteAt(address: usize): i32 {
  return load<u8>(address) as i32;
}
