import type { SeriesName } from '../../../../shared/series/key.ts';
import type { TimeRange } from '../../../../shared/time/range.ts';
import type { Call, Expression, Reference } from '../../../influxql/ast.ts';
import { someNode, walk } from '../../../influxql/walk.ts';
import { test } from '../expression/evaluate.ts';
import { NO_ROWS, type Rows, sliceRows, takeRows } from '../frames/frame.ts';
import { constantVector, flaggedRows, nullVector, type Vector } from '../frames/vector.ts';
import { type AlignedRows, Aligner } from './aligner.ts';
import { bindingOf, isTag } from './condition.ts';
import { fieldTypeOf, type Series } from './series.ts';

/** How to read the same fields, under the same condition, from any series. */
export class RowLayout {
  /** The fields to return, then any others that the condition needs. */
  private readonly lanes: Reference[];
  private readonly laneOfReference = new Map<Reference | Call, number>();
  /** Only for a condition that names tags. */
  private readonly bind: ((series: SeriesName) => Expression) | undefined;

  constructor(
    private readonly fields: readonly Reference[],
    private readonly driven: boolean,
    private readonly condition: Expression | undefined,
  ) {
    this.lanes = [...fields];
    if (condition === undefined) return;
    if (someNode(condition, (node) => node.kind === 'reference' && isTag(node))) this.bind = bindingOf(condition);
    walk(condition, (node) => {
      if (node.kind !== 'reference' || fieldTypeOf(node) === undefined) return;
      const lane = this.lanes.findIndex(({ name, type }) => name === node.name && type === node.type);
      this.laneOfReference.set(node, lane >= 0 ? lane : this.lanes.push(node) - 1);
    });
  }

  /**
   * Returns a function that gives the next rows, in ascending time whatever the direction, and at most the nearest
   * `most` of a block. They may be none, when the condition leaves none of a block.
   */
  open(series: Series, range: TimeRange, descending: boolean): (most?: number) => Rows | undefined {
    const condition = this.bind?.(series.name()) ?? this.condition;
    if (condition?.kind === 'boolean' && !condition.value) return () => undefined;
    const filter = condition?.kind === 'boolean' ? undefined : condition;
    const drivers = this.driven ? 1 : this.fields.length;
    const aligner = new Aligner(
      (filter === undefined ? this.fields : this.lanes).map((reference, lane) => ({
        type: fieldTypeOf(reference) ?? 'float',
        cursor: series.blocks(reference, range, descending),
        drives: lane < drivers,
      })),
      descending,
    );
    return (most = Number.POSITIVE_INFINITY) => {
      const aligned = aligner.next(most === 1 && filter === undefined);
      if (aligned === undefined) return undefined;
      const rows = this.select(aligned, filter, series);
      const count = rows.times.length;
      return count <= most ? rows : descending ? sliceRows(rows, count - most, count) : sliceRows(rows, 0, most);
    };
  }

  private select(aligned: AlignedRows, filter: Expression | undefined, series: Series): Rows {
    const { times } = aligned;
    if (filter === undefined) return { times, columns: this.fields.map((_, lane) => aligned.column(lane)) };
    const decoded: Vector[] = [];
    const lane = (index: number): Vector => {
      decoded[index] ??= aligned.column(index);
      return decoded[index];
    };
    const column = (leaf: Reference | Call): Vector => {
      const index = this.laneOfReference.get(leaf);
      if (index !== undefined) return lane(index);
      const isKnownTag = leaf.kind === 'reference' && leaf.type === 'tag';
      return isKnownTag ? tagVector(series.tags()(leaf.name), times.length) : nullVector('float', times.length);
    };
    const kept = flaggedRows(test(filter, { length: times.length, column, integerDivision: true, nullIsFalse: false }));
    if (kept.length === 0) return NO_ROWS;
    const rows = { times, columns: this.fields.map((_, index) => lane(index)) };
    return kept.length === times.length ? rows : takeRows(rows, kept);
  }
}

/** A tag that a series lacks is null. */
export function tagVector(value: string, length: number): Vector {
  return constantVector('string', value === '' ? undefined : value, length);
}
