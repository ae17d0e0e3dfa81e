/** A Prometheus read request, and the InfluxQL that finds what it asks for. */
import { LimitError } from '../../../../shared/errors.ts';
import { compileRegex } from '../../../../shared/regex.ts';
import { MILLISECOND } from '../../../../shared/time/duration.ts';
import { ALL_TIME, intersect, type TimeRange } from '../../../../shared/time/range.ts';
import { HttpError } from '../../../http/errors.ts';
import { delimited, endOfEmbedded, NAME_LABEL, type Reader, readFields, readInt64, readText, varint } from './wire.ts';

/** By their codes on the wire. */
const OPERATORS = ['=', '!=', '=~', '!~'] as const;
const MAX_MATCHERS = 256;

export interface Matcher {
  readonly label: string;
  readonly operator: (typeof OPERATORS)[number];
  /** A regular expression is already anchored. */
  readonly value: string;
  /** A label that a series lacks is empty. */
  test(value: string): boolean;
}

export interface Selector {
  readonly range: TimeRange;
  readonly matchers: readonly Matcher[];
}

/** ReadRequest { 1: Query { 1: first millisecond, 2: last millisecond, 3: Matcher { 1: type, 2: name, 3: value } } } */
export function readSelector(reader: Reader): Selector {
  const selectors: Selector[] = [];
  readFields(reader, reader.len, (tag) => {
    if (tag === delimited(1) && selectors.length < 2) selectors.push(readQuery(reader));
  });
  if (selectors.length === 1) return selectors[0];
  throw new HttpError(400, 'Prometheus read endpoint currently only supports one query at a time');
}

function readQuery(reader: Reader): Selector {
  let [firstMs, lastMs] = [0, 0];
  const matchers: Matcher[] = [];
  readFields(reader, endOfEmbedded(reader), (tag) => {
    if (tag === varint(1)) firstMs = readInt64(reader);
    if (tag === varint(2)) lastMs = readInt64(reader);
    if (tag === delimited(3)) matchers.push(readMatcher(reader));
    if (matchers.length > MAX_MATCHERS) {
      throw new HttpError(400, new LimitError('label matchers', MAX_MATCHERS, matchers.length).message);
    }
  });
  const range = { start: BigInt(firstMs) * MILLISECOND, end: BigInt(lastMs + 1) * MILLISECOND };
  return { range: intersect(ALL_TIME, range), matchers };
}

function readMatcher(reader: Reader): Matcher {
  let [code, label, text] = [0, '', ''];
  readFields(reader, endOfEmbedded(reader), (tag) => {
    if (tag === varint(1)) code = reader.uint32();
    if (tag === delimited(2)) label = readText(reader);
    if (tag === delimited(3)) text = readText(reader);
  });
  const operator = OPERATORS.at(code);
  if (operator === undefined) throw new HttpError(400, `unknown match type ${code}`);
  const value = operator.endsWith('~') ? `^(?:${text})$` : text;
  const regex = operator.endsWith('~') ? compileRegex(value) : undefined;
  const isNegated = operator.startsWith('!');
  return { label, operator, value, test: (found) => (regex?.test(found) ?? found === value) !== isNegated };
}

/**
 * A query for at least the series that match; the caller tests each. Names and values are bound as parameters, so they
 * stay text. A label that InfluxQL would take for one of its own columns is left to the caller.
 */
export function queryFor({ range, matchers }: Selector): { text: string; params: string } {
  const params: Record<string, Record<string, string>> = {};
  const bind = (type: 'identifier' | 'regex' | 'string', value: string): string => {
    const name = `p${Object.keys(params).length}`;
    params[name] = { [type]: value };
    return `$${name}`;
  };
  const names = matchers.filter(({ label, value }) => label === NAME_LABEL && value !== '');
  const exact = names.find(({ operator }) => operator === '=');
  const pattern = names.find(({ operator }) => operator === '=~')?.value ?? '.*';
  const source = exact ? bind('identifier', exact.value) : bind('regex', pattern);
  const conditions = matchers
    .filter(({ label }) => !/^(time$|_|$)/i.test(label))
    .map(
      ({ label, operator, value }) =>
        `${bind('identifier', label)}::tag ${operator} ${bind(operator.endsWith('~') ? 'regex' : 'string', value)}`,
    );
  const where = [`time >= ${range.start}`, `time < ${range.end}`, ...conditions].join(' AND ');
  return { text: `SELECT value::field FROM ${source} WHERE ${where} GROUP BY *`, params: JSON.stringify(params) };
}
