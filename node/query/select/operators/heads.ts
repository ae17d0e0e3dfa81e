import { compareGroupKeys, type Frame, type Frames, type Group, type Rows, sliceRows } from '../frames/frame.ts';

/** A position in one input of an operator that has several. */
export class Head {
  row = 0;

  constructor(
    readonly index: number,
    public frame: Frame,
  ) {}

  get remaining(): number {
    return this.frame.times.length - this.row;
  }

  /** Takes the rows before `end`. */
  consume(end: number): Rows {
    const rows = sliceRows(this.frame, this.row, end);
    this.row = end;
    return rows;
  }
}

/** Walks several streams group by group. Each call of `step` must consume some rows. */
export async function* inStep(
  inputs: readonly Frames[],
  descending: boolean,
  step: (heads: readonly Head[], group: Group) => Frame,
): Frames {
  const iterators = inputs.map((input) => input[Symbol.asyncIterator]());
  try {
    // Asked together, so that nodes work at the same time.
    const firsts = await Promise.all(iterators.map((iterator) => iterator.next()));
    let heads = firsts.flatMap((first, index) => (first.done ? [] : [new Head(index, first.value)]));
    while (heads.length > 0) {
      const group = earliestGroup(heads, descending);
      const active = heads.filter((head) => head.frame.group.key === group.key);
      let ready = true;
      for (const head of active) {
        if (head.remaining > 0) continue;
        ready = false;
        const next = await iterators[head.index].next();
        if (next.done) heads = heads.filter((other) => other !== head);
        else [head.frame, head.row] = [next.value, 0];
      }
      if (ready) yield step(active, group);
    }
  } finally {
    // Not awaited: an input may be in the middle of a long read, which ends only when its signal aborts.
    for (const iterator of iterators) iterator.return?.().catch(ignore);
  }
}

function ignore(): void {}

function earliestGroup(heads: readonly Head[], descending: boolean): Group {
  let earliest = heads[0].frame.group;
  for (const { frame } of heads)
    if (compareGroupKeys(frame.group.key, earliest.key, descending) < 0) earliest = frame.group;
  return earliest;
}
