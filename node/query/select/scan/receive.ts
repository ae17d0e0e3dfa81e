import type { Reference } from '../../../influxql/ast.ts';
import { concatRows } from '../frames/buffer.ts';
import { type Frame, frameOf } from '../frames/frame.ts';
import type { Vector } from '../frames/vector.ts';
import type { FragmentFrame } from './protocol.ts';
import { tagVector } from './series-rows.ts';

/** Puts the tag columns back into one node's raw rows, and the rows of one time back into one frame. */
export class FrameReceiver {
  private readonly unfinished: Frame[] = [];
  private listed: (readonly string[])[] = [];

  /** With `withKeys`, a last column holds each row's series key. */
  constructor(
    private readonly columns: readonly Reference[],
    private readonly withKeys: boolean,
  ) {}

  /** Undefined until the frame's last time is complete. */
  receive(frame: FragmentFrame): Frame | undefined {
    this.unfinished.push(this.restore(frame));
    return frame.continues ? undefined : frameOf(frame.group, concatRows(this.unfinished.splice(0)));
  }

  private restore(frame: FragmentFrame): Frame {
    const { group, times, series } = frame;
    if (series === undefined) return frame;
    if (series.reset) this.listed = [];
    for (const entry of series.added) this.listed.push(entry);
    let [field, tag] = [0, 1];
    const columns = this.columns.map(({ type }) =>
      type === 'tag' ? this.vectorOf(tag++, series.indexes, times.length) : frame.columns[field++],
    );
    if (this.withKeys) columns.push(this.vectorOf(0, series.indexes, times.length));
    return { group, times, columns };
  }

  private vectorOf(place: number, indexes: Int32Array | number, length: number): Vector {
    if (typeof indexes === 'number') return tagVector(this.listed[indexes][place], length);
    const values = new Array<string>(length);
    let present: Uint8Array | undefined;
    for (let row = 0; row < length; row++) {
      values[row] = this.listed[indexes[row]][place];
      if (values[row].length > 0) continue;
      present ??= new Uint8Array(length).fill(1);
      present[row] = 0;
    }
    return { type: 'string', values, present };
  }
}
