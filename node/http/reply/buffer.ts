const INITIAL_BYTES = 2048;
const ZERO = 0x30;
const MINUS = 0x2d;
const BILLION = 1e9;
/** Above this, a call into the runtime copies text faster than a loop. */
const MAX_LOOPED_LENGTH = 64;

/** Bytes that recur, held as words so that they copy four at a time. */
export interface Snippet {
  readonly words: readonly number[];
  readonly sizeBytes: number;
}

/** The bytes of a reply that have not been sent yet. Positions count from the start of the whole reply. */
export class ReplyBuffer {
  bytes: Buffer = Buffer.allocUnsafe(INITIAL_BYTES);
  /** The same memory as `bytes`. */
  view: DataView = viewOf(this.bytes);
  length = 0;
  /** How many bytes came before `bytes[0]`. */
  sentBytes = 0;

  get position(): number {
    return this.sentBytes + this.length;
  }

  /** Forgets what was written from `position` on. False, and no change, if some of that has been sent. */
  rewind(position: number): boolean {
    if (position < this.sentBytes) return false;
    this.length = position - this.sentBytes;
    return true;
  }

  /** Hands out the unsent bytes. They are valid until the next write. */
  take(): Buffer {
    const taken = this.bytes.subarray(0, this.length);
    this.sentBytes += this.length;
    this.length = 0;
    return taken;
  }

  /** Adds `count` bytes for the caller to fill and returns their offset in `bytes`, which may have been replaced. */
  extend(count: number): number {
    const start = this.length;
    if (start + count > this.bytes.length) this.grow(start + count);
    this.length = start + count;
    return start;
  }

  byte(value: number): void {
    const at = this.extend(1);
    this.bytes[at] = value;
  }

  /** For short text below U+0080, where a loop beats a call into the runtime. */
  ascii(text: string): void {
    const at = this.extend(text.length);
    const bytes = this.bytes;
    for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
  }

  utf8(text: string): void {
    if (text.length <= MAX_LOOPED_LENGTH && this.tryAscii(text)) return;
    const at = this.extend(Buffer.byteLength(text));
    this.bytes.write(text, at);
  }

  snippet({ words, sizeBytes }: Snippet): void {
    const at = this.extend(4 * words.length);
    const view = this.view;
    for (let index = 0; index < words.length; index++) view.setInt32(at + 4 * index, words[index], true);
    this.length = at + sizeBytes;
  }

  /** What was written from the offset `start` on, to be written again. */
  snip(start: number): Snippet {
    const words: number[] = [];
    const end = this.extend(3);
    for (let at = start; at < end; at += 4) words.push(this.view.getInt32(at, true));
    this.length = end;
    return { words, sizeBytes: end - start };
  }

  /** A safe integer, in decimal. */
  integer(value: number): void {
    if (value < 0) this.byte(MINUS);
    const magnitude = Math.abs(value);
    if (magnitude < BILLION) {
      this.digits(magnitude, countDigits(magnitude));
      return;
    }
    const low = magnitude % BILLION;
    const high = (magnitude - low) / BILLION;
    this.digits(high, countDigits(high));
    this.digits(low, 9);
  }

  /** A number below a billion as exactly `width` digits. */
  digits(value: number, width: number): void {
    const at = this.extend(width);
    const bytes = this.bytes;
    let rest = value | 0;
    for (let index = at + width - 1; index >= at; index--) {
      const next = (rest / 10) | 0;
      bytes[index] = ZERO + rest - next * 10;
      rest = next;
    }
  }

  /** A decimal point and the `width` digits of `value`, less trailing zeros; nothing for 0. */
  fraction(value: number, width: number): void {
    if (value === 0) return;
    this.ascii('.');
    this.trimmedDigits(value, width);
  }

  /** As `digits`, less trailing zeros. `value` is not 0. */
  trimmedDigits(value: number, width: number): void {
    this.digits(value, width);
    while (this.bytes[this.length - 1] === ZERO) this.length--;
  }

  private tryAscii(text: string): boolean {
    const start = this.extend(text.length);
    const bytes = this.bytes;
    let allBits = 0;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      allBits |= code;
      bytes[start + index] = code;
    }
    if (allBits >= 0x80) this.length = start;
    return allBits < 0x80;
  }

  private grow(neededBytes: number): void {
    const larger = Buffer.allocUnsafe(Math.max(neededBytes, this.bytes.length * 4));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = viewOf(larger);
  }
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function countDigits(value: number): number {
  let count = 1;
  for (let limit = 10; value >= limit; limit *= 10) count++;
  return count;
}
