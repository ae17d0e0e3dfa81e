import type { Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType } from '../../../../shared/values.ts';
import { type Frames, frameOf, precedes, type Rows, timesOf } from '../frames/frame.ts';
import { sameTimes } from '../frames/order.ts';
import { nullVector, takeVector, type Vector } from '../frames/vector.ts';
import { type Head, inStep } from './heads.ts';

/** Puts streams of one column each side by side. Where an input has no row at some time, its column is null. */
export function join(inputs: readonly Frames[], types: readonly FieldType[], descending: boolean): Frames {
  if (inputs.length === 1) return inputs[0];
  return inStep(inputs, descending, (heads, group) => {
    const { times, columns } = lineUp(heads) ? zip(heads) : interleave(heads, descending);
    const placed = new Array<Vector | undefined>(types.length);
    for (const [i, head] of heads.entries()) placed[head.index] = columns[i];
    return frameOf(group, { times, columns: types.map((type, i) => placed[i] ?? nullVector(type, times.length)) });
  });
}

function lineUp(heads: readonly Head[]): boolean {
  return heads.every(({ frame, row }) => row === 0 && sameTimes(frame.times, heads[0].frame.times));
}

function zip(heads: readonly Head[]): Rows {
  return { times: heads[0].frame.times, columns: heads.map((head) => head.consume(head.remaining).columns[0]) };
}

/** Goes on until one input's frame runs out. */
function interleave(heads: readonly Head[], descending: boolean): Rows {
  const times: Timestamp[] = [];
  const picks = heads.map((): number[] => []);
  while (heads.every((head) => head.remaining > 0)) {
    let time = heads[0].frame.times[heads[0].row];
    for (const { frame, row } of heads) if (precedes(frame.times[row], time, descending)) time = frame.times[row];
    times.push(time);
    for (const [i, head] of heads.entries()) picks[i].push(head.frame.times[head.row] === time ? head.row++ : -1);
  }
  const columns = heads.map(({ frame }, i) => takeVector(frame.columns[0], Int32Array.from(picks[i]), true));
  return { times: timesOf(times), columns };
}
