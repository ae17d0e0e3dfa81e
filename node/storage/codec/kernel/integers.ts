/** The stream of 64-bit integers, which every other codec reduces its input to. Its count is not stored. */
import { getByte, getSigned, getVarint, putByte, putSigned, putVarint } from './bytes';
import { getGroup, putGroup } from './group';
import { at } from './memory';

const CONSTANT: u32 = 0;
const PACKED: u32 = 1;
const SCALED: u32 = 2;
const RUNS: u32 = 3;

/** Each group has a width of its own, so an outlier spoils only this many numbers. */
const GROUP_SIZE: i32 = 128;
const MIN_MEAN_RUN: i32 = 12;

/** Writes at least one integer, and may overwrite `values`. */
export function putIntegers(values: usize, count: i32, scratch: usize): void {
  const mostRuns = max(1, count / MIN_MEAN_RUN);
  const runs = countRuns(values, count, mostRuns);
  if (runs === 1) {
    putByte(CONSTANT);
    putSigned(load<i64>(values));
    return;
  }
  if (runs <= mostRuns) {
    putRuns(values, count, runs, scratch);
    return;
  }
  const step = commonStep(values, count);
  putByte(step > 1 ? SCALED : PACKED);
  putSigned(load<i64>(values));
  if (step > 1) {
    putVarint(step);
    countSteps(values, count, step);
  }
  for (let from = 1; from < count; from += GROUP_SIZE) putGroup(values, from, min(from + GROUP_SIZE, count));
}

export function getIntegers(values: usize, count: i32, scratch: usize): void {
  const kind = getByte();
  if (kind > RUNS) unreachable();
  if (kind === RUNS) {
    getRuns(values, count, scratch);
    return;
  }
  const first = getSigned();
  if (kind === CONSTANT) {
    for (let i = 0; i < count; i++) store<i64>(at(values, i), first);
    return;
  }
  const step = kind === SCALED ? <i64>getVarint() : 1;
  store<i64>(values, kind === SCALED ? 0 : first);
  for (let from = 1; from < count; from += GROUP_SIZE) getGroup(values, from, min(from + GROUP_SIZE, count));
  if (kind === SCALED)
    for (let i = 0; i < count; i++) store<i64>(at(values, i), first + step * load<i64>(at(values, i)));
}

/** Stops counting once it is past `limit`. */
function countRuns(values: usize, count: i32, limit: i32): i32 {
  let runs = 1;
  for (let i = 1; i < count && runs <= limit; i++)
    runs += i32(load<i64>(at(values, i)) !== load<i64>(at(values, i - 1)));
  return runs;
}

function putRuns(values: usize, count: i32, runs: i32, scratch: usize): void {
  const lengths = at(scratch, runs);
  for (let run = 0, i = 0; run < runs; run++) {
    const start = i;
    const value = load<i64>(at(values, i));
    while (i < count && load<i64>(at(values, i)) === value) i++;
    store<i64>(at(scratch, run), value);
    store<i64>(at(lengths, run), i - start);
  }
  putByte(RUNS);
  putVarint(runs);
  putIntegers(scratch, runs, at(lengths, runs));
  putIntegers(lengths, runs, at(lengths, runs));
}

function getRuns(values: usize, count: i32, scratch: usize): void {
  const runs = <i32>getVarint();
  if (runs < 1 || runs > count / 2) unreachable();
  const lengths = at(scratch, runs);
  getIntegers(scratch, runs, at(lengths, runs));
  getIntegers(lengths, runs, at(lengths, runs));
  let filled = 0;
  for (let run = 0; run < runs; run++) {
    const length = load<u64>(at(lengths, run));
    if (length > <u64>(count - filled)) unreachable();
    for (const end = filled + <i32>length; filled < end; filled++)
      store<i64>(at(values, filled), load<i64>(at(scratch, run)));
  }
  if (filled < count) unreachable();
}

/** The greatest common divisor of the differences. It is negative only if that is 2^63. */
function commonStep(values: usize, count: i32): i64 {
  let step: u64 = 0;
  for (let i = 1; i < count && step !== 1; i++) {
    let rest = <u64>abs(load<i64>(at(values, i)) - load<i64>(at(values, i - 1)));
    while (step !== 0) {
      const remainder = rest % step;
      rest = step;
      step = remainder;
    }
    step = rest;
  }
  return <i64>step;
}

/** Replaces each value by the number of steps from the first. */
function countSteps(values: usize, count: i32, step: i64): void {
  let previous = load<i64>(values);
  let steps: i64 = 0;
  for (let i = 0; i < count; i++) {
    const value = load<i64>(at(values, i));
    steps += (value - previous) / step;
    store<i64>(at(values, i), steps);
    previous = value;
  }
}
