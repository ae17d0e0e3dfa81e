import { RowsBuffer } from '../frames/buffer.ts';
import { FRAME_ROWS, type Frames, frameOf, groupOf, type Rows, sizeOfRows, takeRows } from '../frames/frame.ts';
import { orderByTime } from '../frames/order.ts';
import { Holding, type Meter } from '../meter.ts';
import type { Stage, StageOutput } from './stage.ts';

/**
 * Unites the groups that agree in their first `tagCount` tags. They are neighbours, because a subquery lists the tags
 * of the outer query first. The rows of a united group are no longer in order of time.
 */
export async function* coarsen(input: Frames, tagCount: number): Frames {
  for await (const frame of input) {
    yield frameOf(groupOf(frame.group.name, frame.group.values.slice(0, tagCount)), frame);
  }
}

/** Holds a whole group to put it in order of time. */
export class SortStage implements Stage {
  private readonly buffer = new RowsBuffer();
  private readonly holding: Holding;

  constructor(
    private readonly descending: boolean,
    meter: Meter,
  ) {
    this.holding = new Holding(meter);
  }

  push(rows: Rows): StageOutput {
    this.holding.add(sizeOfRows(rows) + 8 * rows.times.length);
    this.buffer.append(rows);
    return [];
  }

  *finish(): StageOutput {
    const rows = this.buffer.view();
    const order = yield* orderByTime(rows.times, this.descending);
    for (let at = 0; at < order.length; at += FRAME_ROWS) yield takeRows(rows, order.subarray(at, at + FRAME_ROWS));
    this.holding.clear();
  }
}
