import { type Frames, frameOf, type Group, NO_ROWS, type Rows } from '../frames/frame.ts';
import type { Meter } from '../meter.ts';

/** Rows, with `undefined` wherever a long computation can be paused. */
export type StageOutput = Iterable<Rows | undefined>;

/** Turns the rows of one group into other rows. It is never given an empty batch. */
export interface Stage {
  push(rows: Rows): StageOutput;
  finish?(): StageOutput;
}

/** Runs a fresh stage over each group. */
export async function* perGroup(input: Frames, meter: Meter, start: () => Stage): Frames {
  let group: Group | undefined;
  let stage: Stage | undefined;
  for await (const frame of input) {
    if (frame.group.key !== group?.key) {
      // Not through `emit`, since an asynchronous generator for each of many small groups would cost more than they do.
      for (const rows of stage?.finish?.() ?? []) {
        if (meter.due()) await meter.pause();
        if (group !== undefined && rows?.times.length) yield frameOf(group, rows);
      }
      group = frame.group;
      stage = undefined;
    }
    let silent = true;
    if (frame.times.length > 0) {
      stage ??= start();
      for (const rows of stage.push(frame)) {
        if (meter.due()) await meter.pause();
        if (rows === undefined || rows.times.length === 0) continue;
        silent = false;
        yield frameOf(group, rows);
      }
    }
    if (silent) yield frameOf(group, NO_ROWS);
  }
  if (group !== undefined && stage?.finish !== undefined) yield* emit(group, stage.finish(), meter);
}

async function* emit(group: Group, output: StageOutput, meter: Meter): Frames {
  for (const rows of output) {
    if (meter.due()) await meter.pause();
    if (rows !== undefined && rows.times.length > 0) yield frameOf(group, rows);
  }
}

/** Changes each frame on its own. */
export async function* mapRows(input: Frames, change: (rows: Rows, group: Group) => Rows): Frames {
  for await (const frame of input) {
    yield frame.times.length === 0 ? frame : frameOf(frame.group, change(frame, frame.group));
  }
}

export async function* noFrames(): Frames {}
