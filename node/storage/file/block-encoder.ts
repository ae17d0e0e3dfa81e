import { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import type { Values } from '../../../shared/values.ts';
import { writeColumn } from '../codec/column.ts';
import { writeIntegers } from '../codec/integers.ts';
import { writeTimes } from '../codec/times.ts';
import type { StoredField } from '../merge/source.ts';

/** Fields of one series that have the same times and versions, which are therefore stored once. */
export interface RowSet {
  readonly times: BigInt64Array;
  readonly versions: Float64Array;
  readonly columns: { readonly field: StoredField; readonly values: Values }[];
}

export interface BlockContent {
  readonly firstTime: Timestamp;
  readonly lastTime: Timestamp;
  readonly rowSets: readonly RowSet[];
}

export class BlockEncoder {
  /** The fields met so far, by their ordinals in the file. */
  readonly fields: StoredField[] = [];
  private readonly ordinals = new Map<StoredField, number>();
  private readonly header = new ByteWriter();
  private readonly body = new ByteWriter();

  write(out: ByteWriter, block: BlockContent): void {
    this.header.length = 0;
    this.body.length = 0;
    for (const rowSet of block.rowSets) this.addRowSet(rowSet, block);
    out.bytes(this.header.view());
    out.raw(this.body.view());
  }

  private addRowSet({ times, versions, columns }: RowSet, block: BlockContent): void {
    const { header, body } = this;
    const hasOwnBounds = times[0] !== block.firstTime || times[times.length - 1] !== block.lastTime;
    header.varint(times.length * 2 + (hasOwnBounds ? 1 : 0));
    if (hasOwnBounds) for (const time of [times[0], times[times.length - 1]]) header.int64(time);
    this.addSection(() => writeTimes(body, times));
    this.addSection(() => writeIntegers(body, versions));
    header.varint(columns.length);
    for (const { field, values } of columns) {
      header.varint(this.ordinalOf(field));
      this.addSection(() => writeColumn(body, field.type, values));
    }
  }

  private addSection(write: () => void): void {
    const start = this.body.length;
    write();
    this.header.varint(this.body.length - start);
  }

  private ordinalOf(field: StoredField): number {
    let ordinal = this.ordinals.get(field);
    if (ordinal === undefined) {
      ordinal = this.fields.push(field) - 1;
      this.ordinals.set(field, ordinal);
    }
    return ordinal;
  }
}
