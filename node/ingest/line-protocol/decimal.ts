/** The powers of ten that a double holds exactly. */
export const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/** The most digits that always make a safe integer. */
export const SAFE_DIGITS = 15;

/** The most digits beyond `SAFE_DIGITS` that `longDecimal` takes. */
export const MAX_TAIL_DIGITS = 7;

const SPLITTER = 2 ** 27 + 1;

/**
 * The double nearest to the digits of `head` followed by the `tailDigits` digits of `tail`, over 10^`scale`; NaN when
 * the result lies too near a tie to be sure. The digits are carried as an unevaluated sum of two doubles (Dekker's
 * trick), which spares full-precision floats a string and a call to `Number`.
 */
export function longDecimal(head: number, tail: number, tailDigits: number, scale: number): number {
  const shift = POWERS_OF_TEN[tailDigits];
  const divisor = POWERS_OF_TEN[scale];
  const high = head * shift;
  const low = productError(head, shift, high) + tail;
  const quotient = high / divisor;
  const product = quotient * divisor;
  const correction = (high - product - productError(quotient, divisor, product) + low) / divisor;
  const below = quotient + correction * (1 - 1e-12);
  return below === quotient + correction * (1 + 1e-12) ? below : Number.NaN;
}

/** Exactly `a * b - product`, where `product` is the rounded `a * b`. */
function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}
