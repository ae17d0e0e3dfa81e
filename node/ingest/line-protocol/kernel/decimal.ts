/** The powers of ten that a double holds exactly. */
const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
  1e21, 1e22,
]);
const MAX_SCALE: usize = 22;
const SPLITTER: f64 = 134217729;

export const MAX_SAFE_INTEGER: u64 = 9007199254740991;

/**
 * The double nearest to `digits` / 10^`scale`; NaN when that cannot be told cheaply. Up to 2^53 one division rounds
 * correctly. Above, the division's remainder is recovered exactly (Dekker's trick) and settles all but near ties.
 */
export function decimalToFloat(digits: u64, scale: usize): f64 {
  if (scale > MAX_SCALE) return f64.NaN;
  const divisor = load<f64>(POWERS_OF_TEN + scale * 8);
  const high = digits as f64;
  const quotient = high / divisor;
  if (digits <= MAX_SAFE_INTEGER) return quotient;
  const low = (digits - (high as u64)) as i64 as f64;
  const product = quotient * divisor;
  const correction = (high - product - productError(quotient, divisor, product) + low) / divisor;
  const below = quotient + correction * (1 - 1e-12);
  return below === quotient + correction * (1 + 1e-12) ? below : f64.NaN;
}

/** Exactly `a * b - product`, where `product` is the rounded `a * b`. */
function productError(a: f64, b: f64, product: f64): f64 {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}
