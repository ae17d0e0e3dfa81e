import type { ByteReader } from '../../../shared/bytes/reader.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import { decode, kernel, loadValues, takeIntegers, writeEncoded } from './kernel.ts';

/** A prime, so that blocks which start at round times fall in different slots. */
const REGULAR_SLOTS = 251n;

/** Series that are sampled together have equal times, which are then built once. The arrays are never changed. */
const regularTimes = new Array<BigInt64Array | undefined>(Number(REGULAR_SLOTS));

/** The caller keeps the first time, the last and the count. For evenly spaced times that is all, and nothing is written. */
export function writeTimes(writer: ByteWriter, times: BigInt64Array): void {
  loadValues(times);
  if (kernel.areEvenlySpaced(times.length)) return;
  kernel.addToIntegers(times.length, -times[0]);
  writeEncoded(writer, kernel.encodeIntegers(times.length));
}

/** Reads up to the reader's position `end`. */
export function readTimes(reader: ByteReader, end: number, count: number, first: Timestamp): BigInt64Array {
  decode(reader, end, kernel.decodeIntegers, count);
  kernel.addToIntegers(count, first);
  return takeIntegers(count);
}

/** The times for which `writeTimes` wrote nothing. */
export function evenlySpacedTimes(count: number, first: Timestamp, last: Timestamp): BigInt64Array {
  const slot = Math.abs(Number(first % REGULAR_SLOTS));
  const known = regularTimes[slot];
  if (known?.length === count && known[0] === first && known[count - 1] === last) return known;
  kernel.spaceEvenly(count, first, last);
  regularTimes[slot] = takeIntegers(count);
  return regularTimes[slot];
}
