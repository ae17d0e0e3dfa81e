/** Reads a running server's points as line protocol, with the type that each was stored with. */
import type { Client } from '../../client/client.ts';
import { ConnectionError, QueryError } from '../../client/errors.ts';
import type { Series, Value } from '../../client/series.ts';
import { alwaysQuoted } from '../../node/influxql/print.ts';
import { spellFieldName, spellSeries, spellValue, startsBlank } from '../../shared/series/spelling.ts';
import type { TimeRange } from '../../shared/time/range.ts';
import type { FieldType } from '../../shared/values.ts';
import { type Measurement, measurementsOf, type Place, windowsOf } from './catalog.ts';
import type { Connection } from './connect.ts';

/** InfluxDB answers a query for one of these with a part of its index, whatever a field of that name holds. */
const INFLUXDB_PSEUDO_FIELDS = ['_name', '_tagKey', '_tagValue', '_seriesKey', '_fieldKey'];
const NUMBER_TYPES: readonly FieldType[] = ['float', 'integer', 'unsigned'];
const CHUNK_VALUES = 20_000;
const MAX_CHUNK_ROWS = 5000;
const MAX_READS_OF_A_SLICE = 5;
const MAX_REMEMBERED_OMISSIONS = 10_000;

/** One measurement within one shard group: what a query reads. */
export interface Slice extends Place {
  readonly measurement: Measurement;
  readonly range: TimeRange;
}

interface Column {
  readonly field: string;
  readonly prefix: string;
  readonly expression: string;
  /** The wire tells floats from integers, but not small unsigned integers from signed ones. */
  readonly wholeType: FieldType;
}

export class Source {
  private readonly omissions = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly notify: (text: string) => void,
  ) {}

  /** Whether any points were left out, or may have been. */
  get hasOmissions(): boolean {
    return this.omissions.size > 0 || this.connection.hasWarned();
  }

  /** By time, and then by measurement. */
  async *slices(place: Place, range: TimeRange): AsyncGenerator<Slice & { readonly share: number }> {
    const { client } = this.connection;
    const measurements = (await measurementsOf(client, place)).map((each) => this.readablePart(each));
    const windows = (await windowsOf(client, place, range)) ?? [undivided(measurements, range)];
    const share = 1 / (windows.length * measurements.length);
    for (const window of windows) {
      for (const measurement of measurements) {
        if (measurement.fields.size > 0) yield { ...place, measurement, range: window, share };
      }
    }
  }

  /** If the connection breaks the slice is read again, so lines may repeat. */
  async *lines(slice: Slice): AsyncGenerator<string[]> {
    const columns = await this.columnsOf(slice);
    const text = `SELECT ${columns.map(({ expression }) => expression).join(',')} ${fromClause(slice)} GROUP BY *`;
    const chunkSize = Math.min(MAX_CHUNK_ROWS, Math.ceil(CHUNK_VALUES / columns.length));
    for (let reads = 1; ; reads++) {
      let hasBegun = false;
      try {
        for await (const series of this.connection.client.stream(text, { database: slice.database, chunkSize })) {
          hasBegun = true;
          yield this.spell(series, columns);
        }
        return;
      } catch (error) {
        if (error instanceof QueryError) throw new Error(`cannot read ${describeSlice(slice)}: ${error.message}`);
        if (!(error instanceof ConnectionError && hasBegun) || reads === MAX_READS_OF_A_SLICE) throw error;
        this.notify(`Reading ${describeSlice(slice)} again: ${error.message}`);
      }
    }
  }

  private readablePart({ name, fields }: Measurement): Measurement {
    const readable = [...fields].filter(([field]) => {
      const what = `the field ${JSON.stringify(field)} of ${JSON.stringify(name)}`;
      if (spellFieldName(field) === undefined) this.omit(`${what}: line protocol cannot spell it`);
      else if (this.connection.isTidemark || !INFLUXDB_PSEUDO_FIELDS.includes(field)) return true;
      else this.omit(`${what}: InfluxDB cannot query a field of that name`);
      return false;
    });
    return { name, fields: new Map(readable.sort(([a], [b]) => Number(startsBlank(a)) - Number(startsBlank(b)))) };
  }

  /** A field of several types gets a column for each that no cast could turn into another. */
  private async columnsOf(slice: Slice): Promise<Column[]> {
    const columns: Column[] = [];
    for (const [field, types] of slice.measurement.fields) {
      const isUnsigned = types.includes('unsigned') && (types.length === 1 || (await this.isUnsigned(slice, field)));
      const casts = types.length === 1 ? [] : types.filter((type) => !NUMBER_TYPES.includes(type));
      for (const cast of ['field', ...casts]) {
        const expression = `${alwaysQuoted(field)}::${cast}`;
        columns.push({
          field,
          prefix: `${spellFieldName(field)}=`,
          expression,
          wholeType: isUnsigned ? 'unsigned' : 'integer',
        });
      }
    }
    return columns;
  }

  /** Only an unsigned zero grows when one is taken from it. */
  private async isUnsigned(slice: Slice, field: string): Promise<boolean> {
    const text = `SELECT ${alwaysQuoted(field)}::field * 0 - 1 ${fromClause(slice)} LIMIT 1`;
    const series = await this.connection.client.query(text, { database: slice.database }).catch((error) => {
      // Strings and booleans take no arithmetic.
      if (error instanceof QueryError && error.message.includes('incompatible types')) return [];
      throw error;
    });
    return Number(series.at(0)?.values[0][1]) > 0;
  }

  private spell({ name, tags, values }: Series, columns: readonly Column[]): string[] {
    const key = spellSeries({ measurement: name, tags: Object.entries(tags).map(([key, value]) => ({ key, value })) });
    if (key === undefined) {
      this.omit(`the series ${JSON.stringify(name)} ${JSON.stringify(tags)}: line protocol cannot spell it`);
      return [];
    }
    const lines: string[] = [];
    for (const row of values) {
      let fields = '';
      let lastField: string | undefined;
      for (let index = 0; index < columns.length; index++) {
        const { field, prefix, wholeType } = columns[index];
        if (row[index + 1] === null || field === lastField) continue;
        lastField = field;
        const value = spellCell(row[index + 1], wholeType);
        if (value === undefined) this.omit(`values of ${JSON.stringify(field)} in ${key} that are not finite`);
        else fields += (fields === '' ? ' ' : ',') + prefix + value;
      }
      if (fields !== '') lines.push(`${key}${fields} ${row[0]}\n`);
    }
    return lines;
  }

  private omit(what: string): void {
    if (this.omissions.has(what)) return;
    if (this.omissions.size < MAX_REMEMBERED_OMISSIONS) this.omissions.add(what);
    this.notify(`Left out ${what}`);
  }
}

/** The number of values of each field, in the order of the slice's fields. */
export async function countValues(client: Client, slice: Slice): Promise<bigint[]> {
  const calls = [...slice.measurement.fields.keys()].map((field) => `count(${alwaysQuoted(field)}::field)`);
  const series = await client.query(`SELECT ${calls.join(',')} ${fromClause(slice)}`, { database: slice.database });
  return calls.map((_, index) => BigInt((series.at(0)?.values[0][index + 1] as bigint | null) ?? 0));
}

export function describeSlice({ database, policy, measurement }: Slice): string {
  return [database, policy, measurement.name].map(alwaysQuoted).join('.');
}

function fromClause({ policy, measurement, range }: Slice): string {
  const source = `${alwaysQuoted(policy)}.${alwaysQuoted(measurement.name)}`;
  return `FROM ${source} WHERE time >= ${range.start} AND time <= ${range.end - 1n}`;
}

function spellCell(value: Value, wholeType: FieldType): string | undefined {
  if (typeof value === 'number') return spellValue('float', value);
  if (typeof value === 'bigint') return spellValue(wholeType, value);
  return typeof value === 'boolean' ? spellValue('boolean', value) : spellValue('string', String(value));
}

/** One query may span shard groups, unless it would cast a field. */
function undivided(measurements: readonly Measurement[], range: TimeRange): TimeRange {
  for (const { name, fields } of measurements) {
    for (const [field, types] of fields) {
      if (types.filter((type) => NUMBER_TYPES.includes(type)).length < 2) continue;
      throw new Error(
        `the field "${field}" of "${name}" is ${types.join(' or ')} in different shards: only an admin can read it exactly`,
      );
    }
  }
  return range;
}
