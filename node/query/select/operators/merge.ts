import { concatRows } from '../frames/buffer.ts';
import { compareGroupKeys, type Frames, frameOf, precedes, type Rows, takeRows } from '../frames/frame.ts';
import { endOfTies, orderByTime, searchAfter } from '../frames/order.ts';
import { complete } from '../meter.ts';
import { type Head, inStep } from './heads.ts';

/**
 * Interleaves streams that have the same columns. Rows of one time come in the order of the inputs, or by the text in
 * the column `tieColumn`. If no input splits the rows of one time over two frames, neither does the output.
 */
export function merge(inputs: readonly Frames[], descending: boolean, tieColumn?: number): Frames {
  if (inputs.length === 1) return inputs[0];
  return inStep(inputs, descending, (heads, group) => {
    const parts = consumeToHorizon(heads, descending);
    if (parts.length === 1) return frameOf(group, parts[0]);
    const rows = concatRows(parts);
    const order = complete(orderByTime(rows.times, descending));
    if (tieColumn !== undefined) orderTies(rows, order, rows.columns[tieColumn].values as string[], descending);
    return frameOf(group, takeRows(rows, order));
  });
}

/** No later frame can hold anything before the earliest end among the frames at hand. */
function consumeToHorizon(heads: readonly Head[], descending: boolean): Rows[] {
  const ends = heads.map(({ frame }) => frame.times[frame.times.length - 1]);
  const horizon = ends.reduce((earliest, end) => (precedes(end, earliest, descending) ? end : earliest));
  return heads
    .map((head, i) => {
      const { times } = head.frame;
      return head.consume(ends[i] === horizon ? times.length : searchAfter(times, horizon, descending, head.row));
    })
    .filter((rows) => rows.times.length > 0);
}

function orderTies({ times }: Rows, order: Int32Array, keys: readonly string[], descending: boolean): void {
  for (let from = 0, to = 0; from < order.length; from = to) {
    to = endOfTies(times, order, from);
    if (to - from === 1) continue;
    const tied = Array.from(order.subarray(from, to));
    order.set(
      tied.sort((a, b) => compareGroupKeys(keys[a], keys[b], descending)),
      from,
    );
  }
}
