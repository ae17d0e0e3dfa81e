/** Spells stored points as line protocol that reads back exactly. */
import { ALL_SERIES } from '../../../shared/series/filter.ts';
import { escapeMeasurement, parseSeriesKey } from '../../../shared/series/key.ts';
import type { TimeRange, Timestamp } from '../../../shared/time/range.ts';
import type { Field, FieldType, Values } from '../../../shared/values.ts';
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

function spellValue(type: FieldType, value: number | bigint | string): string | undefined {
  switch (type) {
    case 'float':
      if (!Number.isFinite(value)) return undefined;
      return Object.is(value, -0) ? '-0' : String(value);
    case 'integer':
      return `${value}i`;
    case 'unsigned':
      return `${value}u`;
    case 'boolean':
      return value === 0 ? 'false' : 'true';
    case 'string':
      return `"${String(value).replace(/["\\]/g, '\\$&')}"`;
  }
}

/** Undefined for a key that would read as a comment, lose its first character or run into what follows it. */
function spellKey(key: string): string | undefined {
  if (/^[#\t\0]|\\$/.test(key) || withoutEscapes(key).includes('\n')) return undefined;
  if (!key.includes('\\')) return key;
  // A parser takes the backslash off `\=` and `\"` in a measurement, though neither needs one.
  const measurement = escapeMeasurement(parseSeriesKey(key).measurement);
  return measurement.replace(/\\[="]/g, '\\$&') + key.slice(measurement.length);
}

function spellFieldName(name: string): string {
  return name.replace(/[,= "]/g, '\\$&');
}

function spellableFields(fields: readonly Field[], measurement: string, omissions: Omissions): Field[] {
  const spellable = fields.filter(({ name }) => {
    const isSpellable = !/[\\\n,= ]/.test(withoutEscapes(spellFieldName(name)));
    if (!isSpellable) omissions.unspellable(`the field ${JSON.stringify(name)} of ${JSON.stringify(measurement)}`);
    return isSpellable;
  });
  // A parser skips blanks before a line's first field, and keeps them before any other.
  const startsBlank = ({ name }: Field): number => Number(/^[\t\0]/.test(name));
  return spellable.sort((a, b) => startsBlank(a) - startsBlank(b));
}

function withoutEscapes(text: string): string {
  return text.replace(/\\./gs, '');
}
