/** The most values in one call. */
export const MAX_VALUES: i32 = 16384;

const ARRAY_BYTES: usize = <usize>MAX_VALUES * 8;

/** Doubles or 64-bit integers: what is to be encoded, or has been decoded. */
export const VALUES: usize = (__heap_base + 15) & ~15;
/** The minimum, maximum and sum that `summarise` found. */
export const SUMMARY: usize = VALUES + ARRAY_BYTES;
/** For each sign and exponent, 16 bits that are zero between calls. */
export const RANKS: usize = SUMMARY + 32;
/** Encoded bytes. No codec makes more than twice its input, and loads and stores may overshoot by a word. */
export const BYTES: usize = RANKS + 2 * 4096;
export const MAX_BYTES: i32 = 2 * <i32>ARRAY_BYTES;
/** Arrays for intermediate results. A function that uses some passes the rest on to those that it calls. */
export const SCRATCH: usize = BYTES + <usize>MAX_BYTES + 16;

memory.grow(<i32>((SCRATCH + 6 * ARRAY_BYTES) >>> 16) + 1 - memory.size());

export function at(array: usize, index: i32): usize {
  return array + ((<usize>index) << 3);
}
