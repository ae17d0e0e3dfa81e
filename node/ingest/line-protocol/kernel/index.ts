// The line parser's WebAssembly kernel, in AssemblyScript. `../kernel.ts` is its other side.
import { Field, fieldSpelled, Series, seriesSpelled } from './dictionary';
import { Region } from './region';
import { Spelling } from './spellings';

export { scanKey } from './key';
export { layOutBatch } from './layout';
export { beginInput, isBatchFull, readLines } from './line';
export { addCell, commitRow } from './staging';

const scratch = new Region();

/** Room for the bytes that the functions below, and `scanKey`, are given. */
export function reserveScratch(length: usize): usize {
  return scratch.reserve(length);
}

export function seriesOf(start: usize, end: usize): Series {
  return seriesSpelled(start, end);
}

export function verdictOf(series: Series): i32 {
  return series.verdict;
}

export function measurementOf(series: Series): Spelling {
  return series.measurement;
}

export function fieldOf(series: Series, start: usize, end: usize): Field | null {
  return fieldSpelled(series.measurement, start, end);
}

export function spellingStart(spelling: Spelling): usize {
  return spelling.bytes;
}

export function spellingEnd(spelling: Spelling): usize {
  return spelling.bytes + spelling.length;
}
