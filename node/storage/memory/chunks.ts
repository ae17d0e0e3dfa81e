/** A pointer names an 8-byte cell: its high bits choose the chunk, and these low bits the cell in it. Zero is null. */
export const CELL_BITS = 17;
export const CELL_MASK = (1 << CELL_BITS) - 1;

const FULL_CHUNK_BYTES = 8 << CELL_BITS;
const FIRST_CHUNK_BYTES = 1024;

/**
 * Full-sized chunks kept for reuse. The collector frees shared memory only after every thread has let go of it, which
 * an idle worker may never do, so without reuse each flush would leave its memtable behind.
 */
export class ChunkPool {
  private readonly free: SharedArrayBuffer[] = [];

  constructor(private readonly capacityBytes: number) {}

  take(): SharedArrayBuffer {
    return this.free.pop() ?? new SharedArrayBuffer(FULL_CHUNK_BYTES);
  }

  clear(): void {
    this.free.length = 0;
  }

  give(buffer: SharedArrayBuffer): void {
    if (this.free.length * FULL_CHUNK_BYTES < this.capacityBytes) this.free.push(buffer);
  }
}

/**
 * Append-only memory that never moves, so that growing it costs no copy. It starts small, for the sake of thousands of
 * quiet shards; full-sized chunks are shared, so that a worker reads them in place. New cells are not zeroed.
 */
export class Chunks {
  readonly buffers: ArrayBufferLike[] = [];
  readonly floats: Float64Array[] = [];
  readonly integers: BigInt64Array[] = [];
  readonly words: Int32Array[] = [];
  readonly bytes: Buffer[] = [];
  readonly views: DataView[] = [];
  sizeBytes = 0;
  private next = 0;
  private cellsLeft = 0;

  constructor(private readonly pool = new ChunkPool(0)) {}

  /** Chunks that count as full, such as another thread's `buffers`. */
  static over(buffers: readonly ArrayBufferLike[]): Chunks {
    const chunks = new Chunks();
    for (const buffer of buffers) chunks.add(buffer);
    return chunks;
  }

  /** The pointer to `cells` adjacent cells in one chunk. */
  allocate(cells: number): number {
    // Even an empty allocation needs a chunk to point into.
    if (cells >= this.cellsLeft) this.grow(cells);
    const pointer = this.next;
    this.next += cells;
    this.cellsLeft -= cells;
    return pointer;
  }

  /** Nobody may read the chunks afterwards. */
  recycle(): void {
    for (const buffer of this.buffers.splice(0)) if (buffer instanceof SharedArrayBuffer) this.pool.give(buffer);
  }

  private grow(cells: number): void {
    const index = this.buffers.length;
    const reserved = index === 0 ? 1 : 0;
    const neededBytes = (cells + reserved) * 8;
    const sizeBytes = Math.max(neededBytes, Math.min(FULL_CHUNK_BYTES, FIRST_CHUNK_BYTES * 4 ** index));
    this.add(sizeBytes === FULL_CHUNK_BYTES ? this.pool.take() : new ArrayBuffer(sizeBytes));
    this.next = (index << CELL_BITS) + reserved;
    this.cellsLeft = sizeBytes / 8 - reserved;
  }

  private add(buffer: ArrayBufferLike): void {
    this.buffers.push(buffer);
    this.floats.push(new Float64Array(buffer));
    this.integers.push(new BigInt64Array(buffer));
    this.words.push(new Int32Array(buffer));
    this.bytes.push(Buffer.from(buffer));
    this.views.push(new DataView(buffer));
    this.sizeBytes += buffer.byteLength;
  }
}

/** Memory that can serve as a chunk, and is shared if it has the full size. */
export function newChunk(sizeBytes: number): ArrayBufferLike {
  return sizeBytes === FULL_CHUNK_BYTES ? new SharedArrayBuffer(sizeBytes) : new ArrayBuffer(sizeBytes);
}

export function cellsFor(sizeBytes: number): number {
  return (sizeBytes + 7) >>> 3;
}
