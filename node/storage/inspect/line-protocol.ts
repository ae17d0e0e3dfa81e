/** Spells stored points as line protocol that reads back exactly. */
import { ALL_SERIES } from '../../../shared/series/filter.ts';
import { spellFieldName, spellKey, spellValue, startsBlank } from '../../../shared/series/spelling.ts';
import type { TimeRange, Timestamp } from '../../../shared/time/range.ts';
import type { Field, Values } from '../../../shared/values.ts';
import type { BlockCursor, SeriesId, ShardReader } from '../reader.ts';

/** Why some points were left out. */
export interface Omissions {
  /** A name or value, as `SELECT … INTO` can make them, that line protocol has no way to write. */
  unspellable(what: string): void;
  /** The rest of a series, after a read failed. */
  unread(key: string, error: unknown): void;
}

/** One line for each series and time, by measurement, series and time. It holds a few blocks of one series at once. */
export function* linesOf(reader: ShardReader, range: TimeRange, omissions: Omissions): Generator<string> {
  for (const measurement of reader.measurements()) {
    const fields = spellableFields(reader.fields(measurement), measurement, omissions);
    for (const id of reader.series(measurement, ALL_SERIES)) {
      const series = id as SeriesId;
      const key = reader.seriesKey(series);
      const spelling = spellKey(key);
      if (spelling === undefined) {
        omissions.unspellable(`the series ${JSON.stringify(key)}`);
        continue;
      }
      try {
        const columns = fields.map((field) => new ColumnText(field, reader.blocks(series, field, range, false)));
        yield* joinColumns(spelling, columns, omissions);
      } catch (error) {
        omissions.unread(key, error);
      }
    }
  }
}

function* joinColumns(key: string, all: readonly ColumnText[], omissions: Omissions): Generator<string> {
  const columns = all.filter((column) => column.time !== undefined);
  for (let time = earliest(columns); time !== undefined; time = earliest(columns)) {
    let fields = '';
    for (const column of columns) {
      if (column.time !== time) continue;
      const value = column.value();
      if (value === undefined) omissions.unspellable(`a value of ${JSON.stringify(key)} that is not finite`);
      else fields += (fields === '' ? ' ' : ',') + column.prefix + value;
    }
    if (fields !== '') yield `${key}${fields} ${time}\n`;
    for (const column of columns) if (column.time === time) column.advance();
  }
}

function earliest(columns: readonly ColumnText[]): Timestamp | undefined {
  let first: Timestamp | undefined;
  for (const { time } of columns) if (time !== undefined && (first === undefined || time < first)) first = time;
  return first;
}

/** Steps through one column of one series. */
class ColumnText {
  readonly prefix: string;
  /** Undefined after the last point. */
  time: Timestamp | undefined;
  private times: ArrayLike<Timestamp> = [];
  private values: Values = [];
  private row = -1;

  constructor(
    private readonly field: Field,
    private readonly blocks: BlockCursor,
  ) {
    this.prefix = `${spellFieldName(field.name)}=`;
    this.advance();
  }

  value(): string | undefined {
    return spellValue(this.field.type, this.values[this.row]);
  }

  advance(): void {
    if (++this.row === this.times.length) {
      const block = this.blocks.next();
      this.times = block?.times() ?? [];
      this.values = block?.values() ?? [];
      this.row = 0;
    }
    this.time = this.times[this.row];
  }
}

function spellableFields(fields: readonly Field[], measurement: string, omissions: Omissions): Field[] {
  const spellable = fields.filter(({ name }) => {
    const isSpellable = spellFieldName(name) !== undefined;
    if (!isSpellable) omissions.unspellable(`the field ${JSON.stringify(name)} of ${JSON.stringify(measurement)}`);
    return isSpellable;
  });
  return spellable.sort((a, b) => Number(startsBlank(a.name)) - Number(startsBlank(b.name)));
}
