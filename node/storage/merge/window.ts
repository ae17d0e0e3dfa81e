import type { Timestamp } from '../../../shared/time/range.ts';
import type { Values } from '../../../shared/values.ts';
import type { BlockSummary } from '../reader.ts';
import type { Layer } from './layers.ts';
import { MergedRows, type MergeInput, rebase } from './merged-rows.ts';
import { SequenceMemo } from './sequence-memo.ts';
import type { Mask, Rows, SourceBlock, SourceColumn, StoredField } from './source.ts';

/** A block of one layer, and the masks that reach into it. */
export interface Part {
  readonly block: SourceBlock;
  readonly layer: Layer;
  readonly masks: readonly Mask[];
}

/**
 * One series from `first` to `last` inclusive, with overwrites and deletes applied: at most one block of each layer.
 * Its rows number their versions among those of all layers.
 */
export class Window {
  private memo: SequenceMemo<Rows, Rows | undefined> | undefined;
  /** The only block, if all of it is visible here. */
  private readonly wholeBlock: SourceBlock | undefined;

  constructor(
    private readonly parts: readonly Part[],
    readonly first: Timestamp,
    readonly last: Timestamp,
  ) {
    const { block, masks } = parts[0];
    const isWhole = parts.length === 1 && masks.length === 0 && block.firstTime >= first && block.lastTime <= last;
    this.wholeBlock = isWhole ? block : undefined;
  }

  /** The fields that may have a visible value. */
  fields(): readonly StoredField[] {
    if (this.parts.length === 1) return this.parts[0].block.fields();
    return [...new Set(this.parts.flatMap((part) => part.block.fields()))];
  }

  /** Undefined if the field has no visible value here. */
  column(field: StoredField): SourceColumn | undefined {
    const columns: SourceColumn[] = [];
    const parts: Part[] = [];
    for (const part of this.parts) {
      const column = part.block.column(field);
      if (column === undefined) continue;
      columns.push(column);
      parts.push(part);
    }
    if (columns.length === 0) return undefined;
    const inputs = columns.map((column) => column.rows);
    this.memo ??= new SequenceMemo();
    const rows = this.memo.get(inputs, () =>
      this.merge(parts.map(({ layer, masks }, index) => ({ rows: inputs[index], layer, masks }))),
    );
    return rows === undefined ? undefined : new WindowColumn(field, rows, columns);
  }

  /** As `column`, and quicker, for a caller that has no use for versions. */
  pointsOf(field: StoredField): SourceColumn | undefined {
    return this.wholeBlock === undefined ? this.column(field) : this.wholeBlock.column(field);
  }

  private merge(inputs: readonly MergeInput[]): Rows | undefined {
    const { rows, layer, masks } = inputs[0];
    const isWhole =
      inputs.length === 1 && masks.length === 0 && rows.firstTime >= this.first && rows.lastTime <= this.last;
    return isWhole ? new WholeRows(rows, layer) : MergedRows.of(inputs, this.first, this.last);
  }
}

/** Rows that needed no merging, and so no decoding yet. */
class WholeRows implements Rows {
  readonly count: number;
  readonly firstTime: Timestamp;
  readonly lastTime: Timestamp;

  constructor(
    private readonly rows: Rows,
    private readonly layer: Layer,
  ) {
    this.count = rows.count;
    this.firstTime = rows.firstTime;
    this.lastTime = rows.lastTime;
  }

  times(): BigInt64Array {
    return this.rows.times();
  }

  versions(): Float64Array {
    return rebase(this.rows, this.layer, 0, this.count);
  }
}

class WindowColumn implements SourceColumn {
  constructor(
    private readonly field: StoredField,
    readonly rows: Rows,
    private readonly inputs: readonly SourceColumn[],
  ) {}

  get sizeBytes(): number {
    return this.inputs.reduce((sum, input) => sum + input.sizeBytes, 0);
  }

  summary(): BlockSummary | undefined {
    return this.rows instanceof MergedRows ? undefined : this.inputs[0].summary();
  }

  values(): Values {
    if (!(this.rows instanceof MergedRows)) return this.inputs[0].values();
    return this.rows.select(this.field.type, (index) => this.inputs[index].values());
  }
}
