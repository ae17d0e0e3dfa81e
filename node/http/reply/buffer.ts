const INITIAL_BYTES = 2048;
const ZERO = 0x30;
const MINUS = 0x2d;
const BILLION = 1e9;

/** The bytes of a reply that have not been sent yet. Positions count from the start of the whole reply. */
export class ReplyBuffer {
  bytes: Buffer = Buffer.allocUnsafe(INITIAL_BYTES);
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
    const at = this.extend(Buffer.byteLength(text));
    this.bytes.write(text, at);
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
    this.digits(value, width);
    while (this.bytes[this.length - 1] === ZERO) this.length--;
  }

  private grow(neededBytes: number): void {
    const larger = Buffer.allocUnsafe(Math.max(neededBytes, this.bytes.length * 4));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }
}

function countDigits(value: number): number {
  let count = 1;
  for (let limit = 10; value >= limit; limit *= 10) count++;
  return count;
}
