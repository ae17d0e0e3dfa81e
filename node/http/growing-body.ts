import type { BufferPool } from '../../shared/bytes/buffer-pool.ts';
import { freeNow } from '../../shared/bytes/free.ts';
import { copyInto } from '../../shared/bytes/view.ts';
import type { Account } from './admission.ts';

/** A declared length is believed only so far, since the bytes may never come. */
const MAX_TRUSTED_BYTES = 4 << 20;

/** Joins a body's pieces as they arrive. A body of one piece is not copied. */
export class GrowingBody {
  length = 0;
  readonly account: Account = { bytes: 0 };
  private buffer: Buffer | undefined;

  constructor(
    private readonly pool: BufferPool,
    private readonly expectedBytes: number,
  ) {}

  get bytes(): Buffer {
    return this.buffer?.subarray(0, this.length) ?? Buffer.alloc(0);
  }

  /** With `isOwned`, nobody else has the piece's memory, and it may be freed. */
  append(piece: Buffer, isOwned: boolean): void {
    if (this.buffer === undefined) this.buffer = piece;
    else copyInto(this.roomFor(this.buffer, this.length + piece.length), this.length, piece);
    this.length += piece.length;
    if (isOwned && piece !== this.buffer) freeNow(piece);
  }

  release(): void {
    if (this.buffer !== undefined) this.pool.give(this.buffer);
    this.buffer = undefined;
  }

  private roomFor(buffer: Buffer, sizeBytes: number): Buffer {
    if (sizeBytes <= buffer.length) return buffer;
    const isExpected =
      sizeBytes <= this.expectedBytes && this.expectedBytes <= Math.max(MAX_TRUSTED_BYTES, 2 * sizeBytes);
    const larger = this.pool.take(isExpected ? this.expectedBytes : Math.max(sizeBytes, 2 * buffer.length));
    copyInto(larger, 0, this.bytes);
    this.pool.give(buffer);
    this.buffer = larger;
    return larger;
  }
}
