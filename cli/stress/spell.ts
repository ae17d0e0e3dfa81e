/** Puts text and numbers straight into a buffer. Each function returns where it stopped. */

/** `Text.write` may touch so many bytes beyond the text's end. */
export const SLACK_BYTES = 3;

const ZERO = 0x30;
const MINUS = 0x2d;
const BILLION = 1e9;

/** Fixed text, held as words: for a few bytes, a loop over those is far quicker than a call to `Buffer.copy`. */
export class Text {
  readonly sizeBytes: number;
  private readonly words: Int32Array;

  constructor(text: string) {
    this.sizeBytes = Buffer.byteLength(text);
    const padded = Buffer.from(text + '\0'.repeat(SLACK_BYTES));
    this.words = Int32Array.from({ length: padded.length >> 2 }, (_, index) => padded.readInt32LE(4 * index));
  }

  write(target: DataView, at: number): number {
    const { words } = this;
    for (let index = 0; index < words.length; index++) target.setInt32(at + 4 * index, words[index], true);
    return at + this.sizeBytes;
  }
}

/** Any safe integer. */
export function writeInteger(target: DataView, at: number, value: number): number {
  if (value < 0) {
    target.setUint8(at, MINUS);
    return writeInteger(target, at + 1, -value);
  }
  if (value < BILLION) return writeDigits(target, at, value, digitsOf(value));
  const billions = Math.floor(value / BILLION);
  return writeDigits(target, writeDigits(target, at, billions, digitsOf(billions)), value - billions * BILLION, 9);
}

/** A number below a billion, with leading zeros. */
export function writeDigits(target: DataView, at: number, value: number, digits: number): number {
  let rest = value | 0;
  for (let place = at + digits - 1; place >= at; place--) {
    const tens = (rest / 10) | 0;
    target.setUint8(place, ZERO + rest - 10 * tens);
    rest = tens;
  }
  return at + digits;
}

function digitsOf(value: number): number {
  let digits = 1;
  for (let limit = 10; value >= limit; limit *= 10) digits++;
  return digits;
}
