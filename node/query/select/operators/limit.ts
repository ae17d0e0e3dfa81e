import { type Frames, frameOf, sliceRows } from '../frames/frame.ts';

export interface RowLimit {
  /** 0 for no limit. */
  readonly limit: number;
  readonly offset: number;
}

/** How many rows of each group a limit needs; 0 for all. */
export function rowsNeeded({ limit, offset }: RowLimit): number {
  return limit === 0 ? 0 : limit + offset;
}

/** LIMIT and OFFSET, for each group. If there is known to be only one, the input is not read any further than needed. */
export async function* limitRows(input: Frames, bounds: RowLimit, singleGroup: boolean): Frames {
  const end = rowsNeeded(bounds) || Number.POSITIVE_INFINITY;
  let key: string | undefined;
  let seen = 0;
  for await (const frame of input) {
    if (frame.group.key !== key) [key, seen] = [frame.group.key, 0];
    const count = frame.times.length;
    yield frameOf(frame.group, sliceRows(frame, Math.max(0, bounds.offset - seen), Math.min(count, end - seen)));
    seen += count;
    if (singleGroup && seen >= end) return;
  }
}
