import type { Precision } from '../../node/ingest/precision.ts';
import type { Place } from '../export/catalog.ts';

const MAX_BYTES = 4 << 20;
const MAX_LINES = 50_000;

export interface Rejection {
  readonly line: number;
  /** For a stretch of lines. */
  readonly lastLine?: number;
  readonly count: number;
  readonly reason: string;
}

/** The lines of a file for one request, with their numbers, and those among them that were rejected on reading. */
export class Batch {
  readonly numbers: number[] = [];
  readonly rejections: Rejection[] = [];
  /** Where each line starts in the body, and where the last ends. */
  readonly offsets = [0];
  private pieces: Buffer[] = [];
  /** Lines that follow each other in memory are one piece, so that the usual file is not copied line by line. */
  private run: { readonly bytes: Buffer; readonly start: number; end: number } | undefined;

  constructor(
    readonly place: Place,
    readonly precision: Precision,
  ) {}

  /** The number of the last line in it, or 0. */
  get lastLine(): number {
    return Math.max(this.numbers.at(-1) ?? 0, this.rejections.at(-1)?.line ?? 0);
  }

  hasRoomFor(sizeBytes: number): boolean {
    const count = this.numbers.length + this.rejections.length;
    return count === 0 || (count < MAX_LINES && this.offsets[this.numbers.length] + sizeBytes <= MAX_BYTES);
  }

  /** `bytes[start, end)` is one point, with its newline. */
  add(line: number, bytes: Buffer, start = 0, end = bytes.length): void {
    this.offsets.push(this.offsets[this.numbers.length] + end - start);
    this.numbers.push(line);
    if (this.run?.bytes === bytes && this.run.end === start) this.run.end = end;
    else {
      this.endRun();
      this.run = { bytes, start, end };
    }
  }

  reject(line: number, reason: string): void {
    this.rejections.push({ line, count: 1, reason });
  }

  /** The points from index `from` up to `to`. */
  body(from = 0, to = this.numbers.length): Buffer {
    this.endRun();
    if (this.pieces.length !== 1) this.pieces = [Buffer.concat(this.pieces)];
    return this.pieces[0].subarray(this.offsets[from], this.offsets[to]);
  }

  private endRun(): void {
    if (this.run !== undefined) this.pieces.push(this.run.bytes.subarray(this.run.start, this.run.end));
    this.run = undefined;
  }
}
