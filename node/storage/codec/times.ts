import type { ByteReader } from '../../../shared/bytes/reader.ts';
import { asWords } from '../../../shared/bytes/view.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import { newWide } from './slab.ts';
import { readWide, writeWide } from './wide.ts';

/** A prime, so that blocks which start at round times fall in different slots. */
const REGULAR_SLOTS = 251n;

/** Series that are sampled together have equal times, which are then built once. The arrays are never changed. */
const regularTimes = new Array<BigInt64Array | undefined>(Number(REGULAR_SLOTS));

/** Evenly spaced times take no bytes at all: the first, the last and the count, which the caller keeps, say it all. */
export function writeTimes(writer: ByteWriter, times: BigInt64Array): void {
  if (!isRegular(asWords(times))) writeWide(writer, times);
}

/** `reader` is undefined where `writeTimes` wrote nothing. */
export function readTimes(
  reader: ByteReader | undefined,
  count: number,
  first: Timestamp,
  last: Timestamp,
): BigInt64Array {
  if (reader !== undefined) return readWide(reader, count, first);
  const slot = Math.abs(Number(first % REGULAR_SLOTS));
  const known = regularTimes[slot];
  if (known?.length === count && known[0] === first && known[count - 1] === last) return known;
  regularTimes[slot] = spread(count, first, last);
  return regularTimes[slot];
}

function isRegular(words: Int32Array): boolean {
  if (words.length <= 4) return true;
  const stepLow = (words[2] - words[0]) | 0;
  const stepHigh = highStep(words, 2);
  for (let at = 4; at < words.length; at += 2) {
    if (((words[at] - words[at - 2]) | 0) !== stepLow || highStep(words, at) !== stepHigh) return false;
  }
  return true;
}

function highStep(words: Int32Array, at: number): number {
  return (words[at + 1] - words[at - 1] - (words[at] >>> 0 < words[at - 2] >>> 0 ? 1 : 0)) | 0;
}

function spread(count: number, first: Timestamp, last: Timestamp): BigInt64Array {
  const times = newWide(count);
  times[0] = first;
  if (count === 1) return times;
  times[1] = first + (last - first) / BigInt(count - 1);
  const words = asWords(times);
  const stepLow = (words[2] - words[0]) | 0;
  const stepHigh = highStep(words, 2);
  for (let at = 4; at < words.length; at += 2) {
    const low = (words[at - 2] + stepLow) | 0;
    words[at] = low;
    words[at + 1] = words[at - 1] + stepHigh + (low >>> 0 < stepLow >>> 0 ? 1 : 0);
  }
  return times;
}
