/** Smaller buffers are cheap to allocate, and larger ones too rare to keep. */
const MIN_POOLED_BYTES = 128 << 10;
const MAX_POOLED_BYTES = 4 << 20;
const MAX_POOL_BYTES = 32 << 20;

/**
 * Reuses large buffers. A fresh one costs a page fault for every 4 KiB and brings the next garbage collection closer.
 * Pooled memory is shared, so a worker thread can read it in place, and it is never given back.
 */
export class BufferPool {
  private readonly free: Buffer[] = [];
  private sizeBytes = 0;

  /** At least `sizeBytes` of unspecified content. */
  take(sizeBytes: number): Buffer {
    if (sizeBytes < MIN_POOLED_BYTES || sizeBytes > MAX_POOLED_BYTES) return Buffer.allocUnsafe(sizeBytes);
    const roundedBytes = 2 ** Math.ceil(Math.log2(sizeBytes));
    const index = this.free.findLastIndex((buffer) => buffer.length >= roundedBytes);
    if (index >= 0) return this.free.splice(index, 1)[0];
    if (this.sizeBytes + roundedBytes > MAX_POOL_BYTES) return Buffer.allocUnsafe(sizeBytes);
    this.sizeBytes += roundedBytes;
    return Buffer.from(new SharedArrayBuffer(roundedBytes));
  }

  /** Takes back what `take` returned. Nobody may read it afterwards. */
  give(buffer: Buffer): void {
    if (buffer.buffer instanceof SharedArrayBuffer) this.free.push(buffer);
  }
}
