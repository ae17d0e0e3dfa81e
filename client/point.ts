import { spellFieldName, spellSeries, spellValue, startsBlank } from '../shared/series/spelling.ts';
import { MILLISECOND } from '../shared/time/duration.ts';
import { MAX_TIME, MIN_TIME } from '../shared/time/range.ts';

/** An unsigned 64-bit integer. */
export interface Unsigned {
  readonly unsigned: bigint;
}

/** A `number` is a float, and a `bigint` a signed 64-bit integer. */
export type FieldValue = number | bigint | string | boolean | Unsigned;

export interface Point {
  readonly measurement: string;
  /** Empty and undefined values are left out. */
  readonly tags?: Readonly<Record<string, string | undefined>>;
  /** Null and undefined values are left out. */
  readonly fields: Readonly<Record<string, FieldValue | null | undefined>>;
  /** A `bigint` is in nanoseconds since 1970. By default, the moment that the client is given the point. */
  readonly time?: bigint | Date;
}

/** Makes lines of points. Those without a time get rising ones, so that neither a neighbour nor a retry changes them. */
export class PointFormatter {
  private lastTime = 0n;

  /** Throws a `TypeError` for a point that line protocol cannot hold. */
  format(point: Point): string {
    const tags = Object.entries(point.tags ?? {}).map(([key, value]) => ({ key, value: String(value ?? '') }));
    const key = spellSeries({ measurement: point.measurement ?? '', tags });
    if (key === undefined) {
      throw invalid(point, `line protocol cannot spell its name or its tags ${JSON.stringify(point.tags ?? {})}`);
    }
    return `${key} ${formatFields(point)} ${point.time === undefined ? this.now() : timeOf(point)}\n`;
  }

  private now(): bigint {
    const time = BigInt(Date.now()) * MILLISECOND;
    this.lastTime = time > this.lastTime ? time : this.lastTime + 1n;
    return this.lastTime;
  }
}

function formatFields(point: Point): string {
  const fields: string[] = [];
  for (const [name, value] of Object.entries(point.fields)) {
    if (value === undefined || value === null) continue;
    const spelling = name === 'time' ? undefined : spellFieldName(name);
    if (spelling === undefined) throw invalid(point, `a field cannot be named ${JSON.stringify(name)}`);
    const text = formatValue(value);
    if (text === undefined) {
      throw invalid(
        point,
        `the field ${JSON.stringify(name)} is not a finite number, 64-bit integer, string or boolean`,
      );
    }
    fields.push(`${spelling}=${text}`);
  }
  const first = fields.findIndex((field) => !startsBlank(field));
  if (first < 0) throw invalid(point, 'it has no field');
  return (first === 0 ? fields : [...fields.slice(first), ...fields.slice(0, first)]).join(',');
}

function formatValue(value: FieldValue): string | undefined {
  if (typeof value === 'number') return spellValue('float', value);
  if (typeof value === 'string') return spellValue('string', value);
  if (typeof value === 'boolean') return spellValue('boolean', value);
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? spellValue('integer', value) : undefined;
  const { unsigned } = value;
  const fits = typeof unsigned === 'bigint' && BigInt.asUintN(64, unsigned) === unsigned;
  return fits ? spellValue('unsigned', unsigned) : undefined;
}

function timeOf(point: Point): bigint {
  const { time } = point;
  const ns = time instanceof Date && !Number.isNaN(time.getTime()) ? BigInt(time.getTime()) * MILLISECOND : time;
  if (typeof ns === 'bigint' && ns >= MIN_TIME && ns <= MAX_TIME) return ns;
  throw invalid(point, `its time, ${time}, is not a Date or a bigint of nanoseconds between the years 1678 and 2262`);
}

function invalid({ measurement }: Point, problem: string): TypeError {
  return new TypeError(`cannot write a point of ${JSON.stringify(measurement)}: ${problem}`);
}
