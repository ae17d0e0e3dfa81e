/** Puts text and numbers straight into a buffer. Each function returns where it stopped. */

/** `Text.write` may touch so many bytes beyond the text's end. */
export const SLACK_BYTES = 7;

const ZERO = 0x30;
const MINUS = 0x2d;
const BILLION = 1e9;

/**
 * Fixed text, held as doubles: for a few bytes, a loop over those is far quicker than a call to `Buffer.copy`. Only a
 * NaN could change on the way, and no UTF-8 reads as one.
 */
export class Text {
  readonly sizeBytes: number;
  private readonly words: Float64Array;

  constructor(text: string) {
    this.sizeBytes = Buffer.byteLength(text);
    const padded = Buffer.from(text + '\0'.repeat(SLACK_BYTES));
    this.words = Float64Array.from({ length: padded.length >> 3 }, (_, index) => padded.readDoubleLE(8 * index));
  }

  write(target: DataView, at: number): number {
    const { words } = this;
    for (let index = 0; index < words.length; index++) target.setFloat64(at + 8 * index, words[index], true);
    return at + this.sizeBytes;
  }
}

/** Any safe integer. */
export function writeInteger(target: DataView, at: number, value: number): number {
  if (value < 0) {
    target.setUint8(at, MINUS);
    return writeInteger(target, at + 1, -value);
  }
  if (value < BILLION) return writeDigits(target, at, value | 0, digitsOf(value | 0));
  const billions = (value / BILLION) | 0;
  const rest = (value - billions * BILLION) | 0;
  return writeDigits(target, writeDigits(target, at, billions, digitsOf(billions)), rest, 9);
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
