import type { SeriesName, Tag } from '../../../../shared/series/key.ts';
import type { TimeRange } from '../../../../shared/time/range.ts';
import { FIELD_TYPES, type Field, type FieldType } from '../../../../shared/values.ts';
import type { Reference } from '../../../influxql/ast.ts';
import type { Block, BlockCursor, SeriesId, ShardReader } from '../../../storage/reader.ts';
import { isNumericType } from '../frames/scalar.ts';
import { castVector, scalarAt, vectorOf } from '../frames/vector.ts';
import { Aligner } from './aligner.ts';
import { SERIES_KEY } from './protocol.ts';

/** One measurement in one open shard. */
export class Table {
  private readonly fieldsByName = new Map<string, Field[]>();

  constructor(
    readonly reader: ShardReader,
    readonly measurement: string,
  ) {
    for (const field of reader.fields(measurement)) {
      this.fieldsByName.set(field.name, [...(this.fieldsByName.get(field.name) ?? []), field]);
    }
  }

  /** The stored columns that can be read as `type`, the preferred first. */
  columnsFor(name: string, type: FieldType): readonly Field[] {
    const fields = this.fieldsByName.get(name) ?? [];
    if (fields.length === 1 && fields[0].type === type) return fields;
    const rank = (field: Field): number => (field.type === type ? -1 : FIELD_TYPES.indexOf(field.type));
    return fields
      .filter((field) => field.type === type || (isNumericType(field.type) && isNumericType(type)))
      .sort((a, b) => rank(a) - rank(b));
  }
}

/** The type of a field; undefined for a tag, or a name that nothing has. */
export function fieldTypeOf({ type }: Reference): FieldType | undefined {
  return type === 'tag' || type === 'field' ? undefined : type;
}

function tagValueIn(tags: readonly Tag[], key: string): string {
  for (const tag of tags) if (tag.key === key) return tag.value;
  return '';
}

/** One series in one open shard. */
export class Series {
  constructor(
    readonly table: Table,
    readonly id: SeriesId,
  ) {}

  key(): string {
    return this.table.reader.seriesKey(this.id);
  }

  name(): SeriesName {
    return { measurement: this.table.measurement, tags: this.table.reader.tags(this.id) };
  }

  /** Looks up tags, which are empty where the series lacks them. */
  tags(): (key: string) => string {
    const tags = this.table.reader.tags(this.id);
    return (key) => (key === SERIES_KEY.name ? this.key() : tagValueIn(tags, key));
  }

  /** A field's blocks, converted to the type of the reference. Undefined if the shard has no such field. */
  blocks(reference: Reference, range: TimeRange, descending: boolean): BlockCursor | undefined {
    const type = fieldTypeOf(reference);
    if (type === undefined) return undefined;
    const open = (field: Field): BlockCursor => {
      const cursor = this.table.reader.blocks(this.id, field, range, descending);
      return field.type === type ? cursor : { next: () => castBlock(cursor.next(), field.type, type) };
    };
    const fields = this.table.columnsFor(reference.name, type);
    if (fields.length > 1) return coalesce(fields.map(open), type, descending);
    return fields.length === 0 ? undefined : open(fields[0]);
  }
}

function castBlock(block: Block | undefined, from: FieldType, to: FieldType): Block | undefined {
  if (block === undefined) return undefined;
  const { count, firstTime, lastTime } = block;
  let values: ReturnType<Block['values']> | undefined;
  return {
    count,
    firstTime,
    lastTime,
    summary: to === 'float' ? block.summary : undefined,
    times: () => block.times(),
    values: () => {
      values ??= castVector({ type: from, values: block.values() }, to).values;
      return values;
    },
  };
}

/** Repairs and hints can leave one field with several types in a shard. At each time the first cursor with a value wins. */
function coalesce(cursors: readonly BlockCursor[], type: FieldType, descending: boolean): BlockCursor {
  const aligner = new Aligner(
    cursors.map((cursor) => ({ type, cursor, drives: true })),
    descending,
  );
  return {
    next(): Block | undefined {
      const rows = aligner.next();
      if (rows === undefined) return undefined;
      const { times } = rows;
      const columns = cursors.map((_, lane) => rows.column(lane));
      const scalars = Array.from(times, (_, row) =>
        columns.map((column) => scalarAt(column, row)).find((value) => value !== undefined),
      );
      const { values } = vectorOf(type, scalars);
      const [count, firstTime, lastTime] = [times.length, times[0], times[times.length - 1]];
      return { count, firstTime, lastTime, summary: undefined, times: () => times, values: () => values };
    },
  };
}
