import { FRAME_ROWS, type Frames, frameOf, sliceRows } from '../frames/frame.ts';
import type { Meter } from '../meter.ts';

/** With more terms than this, computing and printing a whole frame would hold the event loop for too long. */
export const MANY_TERMS = 256;

/** Cuts frames so that none costs more than a full one of `MANY_TERMS` terms, and pauses between them. */
export async function* inShortFrames(input: Frames, termCount: number, meter: Meter): Frames {
  const mostRows = Math.ceil((FRAME_ROWS * MANY_TERMS) / termCount);
  for await (const frame of input) {
    const { length } = frame.times;
    if (length === 0) yield frame;
    for (let from = 0; from < length; from += mostRows) {
      if (meter.due()) await meter.pause();
      yield frameOf(frame.group, sliceRows(frame, from, Math.min(length, from + mostRows)));
    }
  }
}
