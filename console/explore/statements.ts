/** The InfluxQL that the schema browser writes. Every name in it is quoted, so none can add a clause. */
import { printRegex, quoteIdentifier, quoteString } from '../../node/influxql/print.ts';

/** A list asks for one more than this, to learn whether there are more. */
export const MAX_LISTED = 200;

export interface Source {
  /** Empty for the default. */
  readonly policy: string;
  readonly measurement: string;
}

const LIMIT = `LIMIT ${MAX_LISTED + 1}`;
const NEWEST = 'ORDER BY time DESC LIMIT 100';

/** Those whose names contain `part`, in either case. */
export function listMeasurements(part: string): string {
  const escaped = part.replace(/[^\w\u0080-\uffff]/g, (character) => `\\x{${character.charCodeAt(0).toString(16)}}`);
  return `SHOW MEASUREMENTS ${part && `WITH MEASUREMENT =~ ${printRegex(`(?i)${escaped}`)} `}${LIMIT}`;
}

export function listFields(source: Source): string {
  return `SHOW FIELD KEYS FROM ${from(source)} ${LIMIT}`;
}

export function listTagKeys(source: Source): string {
  return `SHOW TAG KEYS FROM ${from(source)} ${LIMIT}`;
}

export function listTagValues(source: Source, key: string): string {
  return `SHOW TAG VALUES FROM ${from(source)} WITH KEY = ${quoteIdentifier(key)} ${LIMIT}`;
}

export function selectNewest(source: Source): string {
  return `SELECT * FROM ${from(source)}\n${NEWEST}`;
}

/** The last hour of a number, and the newest values of anything else. */
export function selectField(source: Source, field: string, type: string): string {
  const name = quoteIdentifier(field);
  if (type === 'string' || type === 'boolean') return `SELECT ${name} FROM ${from(source)}\n${NEWEST}`;
  return `SELECT mean(${name}) FROM ${from(source)}\nWHERE time > now() - 1h\nGROUP BY time(1m), * SLIMIT 24`;
}

export function selectTagged(source: Source, key: string, value: string): string {
  const condition = `${quoteIdentifier(key)}::tag = ${quoteString(value)}`;
  return `SELECT * FROM ${from(source)}\nWHERE ${condition}\n${NEWEST}`;
}

function from({ policy, measurement }: Source): string {
  return (policy && `${quoteIdentifier(policy)}.`) + quoteIdentifier(measurement);
}
