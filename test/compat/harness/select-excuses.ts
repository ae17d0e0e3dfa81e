/**
 * The faults of InfluxDB's SELECT that Tidemark does not copy, each with the queries that meet it.
 * `docs/queries.md` gives the reasons, and `cases/select/*differences.txt` hold our answers.
 */
import type { Expression, SelectStatement } from '../../../node/influxql/ast.ts';
import { splitCondition } from '../../../node/influxql/condition.ts';
import { parseParameters } from '../../../node/influxql/parse/parameters.ts';
import { parseQuery } from '../../../node/influxql/parser.ts';
import { printExpression } from '../../../node/influxql/print.ts';
import { zoneOffsetSeconds } from '../../../node/influxql/time-zone.ts';
import { someNode, walk } from '../../../node/influxql/walk.ts';
import { isMathFunction } from '../../../node/query/select/expression/math.ts';
import { DAY, HOUR } from '../../../shared/time/duration.ts';
import { MIN_TIME } from '../../../shared/time/range.ts';
import { BOUND_PARAMETERS } from '../generate/terms.ts';
import { type Answer, agreement, type Disagreement } from './answer.ts';

/** One SELECT of a query that was answered differently. */
interface Place extends Disagreement {
  readonly select: SelectStatement;
  /** From the nearest outwards. */
  readonly outers: readonly SelectStatement[];
}

const TRANSFORMATIONS = /derivative|difference|elapsed|average|cumulative_sum|index|ratio|oscillator/;
const PICKS = /^(top|bottom|sample)$/;
const SELECTORS = /^(top|bottom|sample|min|max|first|last|percentile)$/;
const LOWEST_INTEGER = String(-(2n ** 63n));

const FAULTS: Readonly<Record<string, (place: Place) => boolean>> = {
  'InfluxDB 1.6 leaves abs() of an integer negative': ({ select }) =>
    calls(select, /^abs$/) || inCondition(select, (node) => node.kind === 'call' && node.name === 'abs'),

  'InfluxDB 1.6 lists top, bottom and sample forwards under DESC': (place) =>
    calls(place.select, PICKS) && everyLevel(place).some(isDescending) && isReordered(place),

  'InfluxDB 1.6 carries fill(previous) forwards through top, bottom and sample under DESC': (place) =>
    calls(place.select, PICKS) &&
    isDescending(place.select) &&
    place.select.fill.kind === 'previous' &&
    isReordered({ ...place, expected: withoutCarried(place.expected), actual: withoutCarried(place.actual) }),

  'InfluxDB 1.6 finds nothing for a transformation with no lower time bound': (place) =>
    calls(place.select, TRANSFORMATIONS) &&
    everyLevel(place).some(isWindowed) &&
    !everyLevel(place).some(hasLowerBound),

  'InfluxDB 1.6 ignores DISTINCT without brackets in a subquery': ({ select, outers }) =>
    outers.length > 0 && select.fields.some(({ expression }) => expression.kind === 'distinct'),

  'InfluxDB 1.6 cannot apply math functions in the WHERE of a subquery': ({ select }) =>
    select.sources.some(({ kind }) => kind === 'subquery') && inCondition(select, ({ kind }) => kind === 'call'),

  'InfluxDB reads too few points under OFFSET without LIMIT, and for top and bottom': ({ select }) =>
    calls(select, /^(top|bottom)$/)
      ? select.limit + select.offset > 0
      : functionsOf(select).size === 0 && select.offset > 0 && select.limit === 0,

  "InfluxDB gives each series' last integral after all series": (place) =>
    calls(place.select, /^integral$/) && everyLevel(place).some(hasSeveralSeries) && isReordered(place),

  'InfluxDB ends a result at the first window or series that a function has nothing for': ({ select, outers }) =>
    (hasLowPercentile(select) || calls(select, /^holt_winters/)) &&
    [select, ...outers].some((each) => hasSeveralSeries(each) || (isWindowed(each) && hasLowPercentile(select))),

  "InfluxDB finds nothing when a subquery's first window starts before the outer range": ({ select, outers }) =>
    isWindowed(select) &&
    outers.some((outer) => !isWindowed(outer) && functionsOf(outer).size > 0) &&
    outers.some(hasLowerBound),

  'InfluxDB does not merge two policies by time for a function': ({ select }) =>
    functionsOf(select).size > 0 &&
    new Set(select.sources.map((source) => source.kind === 'measurement' && source.policy)).size > 1,

  'InfluxDB mixes up the series of a subquery that groups more finely': (place) =>
    place.outers.length > 0 && groupsByTags(place.select) && dependsOnWholeSeries(place),

  'InfluxDB orders NaN from a subquery by chance': ({ select, outers }) =>
    calls(select, /^(stddev|sqrt|asin|acos|ln|log\d*|pow)$|index|oscillator/) &&
    outers.some((outer) => calls(outer, /distinct|mode|median|spread|^sum$/) || calls(outer, SELECTORS)),

  'InfluxDB 1.6 turns the NaN of a math function in a subquery into the lowest integer': ({ select, outers }) =>
    calls(select, /^(sqrt|asin|acos|ln|log\d*)$/) && outers.some((outer) => calls(outer, /difference/)),

  'InfluxDB breaks ties of mode() by an unstable sort': ({ select, expected, actual }) =>
    calls(select, /^mode$/) && expected.length === actual.length,

  'InfluxDB breaks ties of mode() by an unstable sort, which decides what is negative': (place) =>
    place.select.fields.some(({ expression }) => /non_negative_\w+\(mode\(/.test(printExpression(expression))) &&
    !hasError(place.expected) &&
    !hasError(place.actual),

  'InfluxDB turns the NaN of a remainder in a subquery into the lowest integer': (place) =>
    place.outers.length > 0 &&
    place.select.fields.some(({ expression }) => someNode(expression, isRemainderOfQuotient)) &&
    place.expected.some((line) => line.includes(LOWEST_INTEGER)) &&
    !hasError(place.actual) &&
    !place.actual.some((line) => line.includes(LOWEST_INTEGER)),

  'InfluxDB writes the number of fill() into a column of strings or booleans': writesFillAsField,

  'InfluxDB writes the last of two columns with one alias and two types': ({ select, expected, actual }) => {
    const aliases = select.fields.flatMap(({ alias }) => alias ?? []);
    const repeats = new Set(aliases).size < aliases.length;
    return select.target !== undefined && repeats && !hasError(expected) && hasError(actual);
  },

  'InfluxDB takes first() and last() from only two of the series that tie': ({ select, text, expected, actual }) =>
    calls(select, /^(first|last)$/) &&
    !isWindowed(select) &&
    /\bgrid\b/.test(text) &&
    expected.length === actual.length,

  'InfluxDB adds an empty column for a repeated or inner time': ({ select, outers }) =>
    select.fields.filter(({ expression }) => expression.kind === 'reference' && expression.name === 'time').length >
    (outers.length > 0 ? 0 : 1),

  'InfluxDB lets windows overlap at a clock change': ({ select }) => hasUnevenWindows(select) && changesClock(select),

  'InfluxDB takes tag keys from the whole database': ({ expected, actual }) =>
    expected.length === actual.length &&
    expected.every((line, i) => line === actual[i] || withoutEmptyTags(line) === withoutEmptyTags(actual[i])),

  'InfluxDB checks the type of a field only if a series matches': ({ select, expected, actual }) =>
    (select.condition !== undefined || select.seriesOffset > 0) &&
    expected.every((line) => !line.includes('columns')) &&
    actual.some((line) => line.includes('iterator type')),
};

/** InfluxDB interleaves such a subquery's series, and each of these takes a change of series for the end of one. */
function dependsOnWholeSeries({ select, outers }: Place): boolean {
  const interleaved = [select, ...outers.slice(0, -1)];
  return (
    interleaved.some(
      (each) =>
        each.limit + each.offset > 0 || !['null', 'none'].includes(each.fill.kind) || functionsOf(each).size > 1,
    ) ||
    interleaved.some((each) => calls(each, SELECTORS) && !isWindowed(each)) ||
    calls(select, PICKS) ||
    (isWindowed(select) &&
      outers.some(isWindowed) &&
      outers.some((outer) => calls(outer, /spread|stddev|mode|top|bottom/)))
  );
}

/** Whether the answers hold the same rows in each series. Where the order feeds into something else, it cannot tell. */
function isReordered({ select, outers, expected, actual }: Place): boolean {
  if (outers.length > 0 || functionsOf(select).size > 1 || select.limit + select.offset > 0 || select.target)
    return true;
  return agreement(sortedBySeries(expected), sortedBySeries(actual), ['rounding']) !== undefined;
}

/** Cuts each row down to its time and first value. */
function withoutCarried(answer: Answer): Answer {
  return answer.map((line) => (line.startsWith('    ') ? line.split(', ', 2).join(', ') : line));
}

/** Either the number meets a string in its column and the write fails, or the column becomes a numeric field. */
function writesFillAsField({ select, expected, actual }: Place): boolean {
  if (select.target === undefined || select.fill.kind !== 'value' || hasError(actual)) return false;
  return select.fields.some(({ expression, alias }) => {
    if (expression.kind !== 'reference') return false;
    const hasType = (answer: Answer, types: readonly string[]): boolean =>
      types.some((type) => answer.includes(`    ${JSON.stringify(alias ?? expression.name)}, "${type}"`));
    if (hasError(expected)) return hasType(actual, ['string', 'boolean']);
    return hasType(expected, ['float', 'integer']) && !hasType(actual, ['float', 'integer']);
  });
}

/** Of integers, this is typed as an integer but computed as a float. */
function isRemainderOfQuotient(node: Expression): boolean {
  if (node.kind !== 'binary' || node.operator !== '%') return false;
  return someNode(node, (inner) => inner.kind === 'binary' && inner.operator === '/');
}

function sortedBySeries(answer: Answer): Answer {
  const rowsByHeader = new Map<string, string[]>();
  let header = '';
  for (const line of answer) {
    if (line.startsWith('    ')) rowsByHeader.set(header, [...(rowsByHeader.get(header) ?? []), line]);
    else header = line;
  }
  return [...rowsByHeader.keys()].sort().flatMap((key) => [key, ...(rowsByHeader.get(key) ?? []).sort()]);
}

/** The outermost calls other than math, as text. A wildcard counts as two. */
function functionsOf({ fields }: SelectStatement): Set<string> {
  const found = new Set<string>();
  for (const { expression } of fields) {
    const nested = new Set<Expression>();
    walk(expression, (node) => {
      if (node.kind === 'distinct') found.add(node.name);
      if (node.kind !== 'call' || isMathFunction(node.name)) return;
      if (!nested.has(node)) found.add(printExpression(node));
      if (node.args.some(({ kind }) => kind === 'wildcard' || kind === 'regex')) found.add('*');
      for (const arg of node.args) nested.add(arg);
    });
  }
  return found;
}

function calls({ fields }: SelectStatement, names: RegExp): boolean {
  return fields.some(({ expression }) => someNode(expression, (node) => node.kind === 'call' && names.test(node.name)));
}

function hasLowPercentile({ fields }: SelectStatement): boolean {
  return fields.some(({ expression }) => /percentile\([^)]*, [1-4]?\d\)/.test(printExpression(expression)));
}

/** Windows of whole days, or that divide an hour, come out the same whichever point is looked at first. */
function hasUnevenWindows({ dimensions }: SelectStatement): boolean {
  const [length] = dimensions.flatMap((dimension) => (dimension.kind === 'call' ? dimension.args : []));
  return length?.kind === 'duration' && length.value % DAY !== 0n && HOUR % length.value !== 0n;
}

function changesClock({ condition, timeZone }: SelectStatement): boolean {
  if (timeZone === undefined) return false;
  const { start, end } = splitCondition(condition, { now: 0n, timeZone }).range;
  return start === MIN_TIME || zoneOffsetSeconds(timeZone, start - DAY) !== zoneOffsetSeconds(timeZone, end + DAY);
}

function withoutEmptyTags(line: string): string {
  return line
    .replace(/"[^"]*":"",?/g, '')
    .replace(',}', '}')
    .replace(' tags {}', '');
}

function inCondition({ condition }: SelectStatement, test: (node: Expression) => boolean): boolean {
  return condition !== undefined && someNode(condition, test);
}

const hasError = (answer: Answer): boolean => answer.some((line) => /^(statement \d+ error|status) /.test(line));
const everyLevel = ({ select, outers }: Place): SelectStatement[] => [select, ...outers];
const isWindowed = ({ dimensions }: SelectStatement): boolean => dimensions.some(({ kind }) => kind === 'call');
const groupsByTags = ({ dimensions }: SelectStatement): boolean => dimensions.some(({ kind }) => kind !== 'call');
const isDescending = ({ order }: SelectStatement): boolean => order[0]?.ascending === false;
const hasLowerBound = ({ condition }: SelectStatement): boolean =>
  splitCondition(condition, { now: 0n }).range.start > MIN_TIME;
const hasSeveralSeries = (select: SelectStatement): boolean =>
  groupsByTags(select) || select.sources.length > 1 || select.sources.some((source) => 'pattern' in source);

function placesIn(disagreement: Disagreement): Place[] {
  const visit = (select: SelectStatement, outers: SelectStatement[]): Place[] => [
    { ...disagreement, select, outers },
    ...select.sources.flatMap((source) =>
      source.kind === 'subquery' ? visit(source.statement, [select, ...outers]) : [],
    ),
  ];
  const statements = parseQuery(disagreement.text, parseParameters(BOUND_PARAMETERS));
  return statements.flatMap((statement) => (statement.kind === 'select' ? visit(statement, []) : []));
}

export const SELECT_EXCUSES = Object.entries(FAULTS).map(([name, meetsFault]) => ({
  name,
  applies(disagreement: Disagreement): boolean {
    try {
      return placesIn(disagreement).some(meetsFault);
    } catch {
      // A query that does not parse, or has a bad condition, meets none of these.
      return false;
    }
  },
}));
