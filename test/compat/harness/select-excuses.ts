/**
 * The faults of InfluxDB 1.6's SELECT that Tidemark does not copy, each by the narrowest description of the queries
 * that meet it. `docs/queries.md` gives the reasons, and `cases/select/differences.txt` holds our answers.
 */
import type { Expression, SelectStatement } from '../../../node/influxql/ast.ts';
import { splitCondition } from '../../../node/influxql/condition.ts';
import { parseParameters } from '../../../node/influxql/parse/parameters.ts';
import { parseQuery } from '../../../node/influxql/parser.ts';
import { someNode } from '../../../node/influxql/walk.ts';
import { MIN_TIME } from '../../../shared/time/range.ts';
import { BOUND_PARAMETERS } from '../generate/terms.ts';

/** A statement, with the ones around it from the nearest outwards. */
type Test = (select: SelectStatement, outers: readonly SelectStatement[]) => boolean;

const calls = ({ fields }: SelectStatement, names: RegExp): boolean =>
  fields.some(({ expression }) => hasCall(expression, names));
const hasCall = (expression: Expression | undefined, names: RegExp): boolean =>
  expression !== undefined && someNode(expression, (node) => node.kind === 'call' && names.test(node.name));
const isWindowed = ({ dimensions }: SelectStatement): boolean => dimensions.some(({ kind }) => kind === 'call');
const groupsByTags = ({ dimensions }: SelectStatement): boolean => dimensions.some(({ kind }) => kind !== 'call');
const isDescending = ({ order }: SelectStatement): boolean => order[0]?.ascending === false;
const rangeOf = ({ condition }: SelectStatement) => splitCondition(condition, { now: 0n }).range;
const isRaw = (select: SelectStatement): boolean => !calls(select, FUNCTIONS);

const TRANSFORMATIONS = /derivative|difference|elapsed|average|cumulative_sum|index|ratio|oscillator/;
const FUNCTIONS = /^(?!(abs|a?sin|a?cos|a?tan2?|exp|ln|log\d*|pow|sqrt|floor|ceil|round)$)/;

const FAULTS: Readonly<Record<string, Test>> = {
  'InfluxDB 1.6 leaves abs() of an integer negative': (select) =>
    calls(select, /^abs$/) || hasCall(select.condition, /^abs$/),
  'InfluxDB 1.6 lists top, bottom and sample forwards under DESC': (select, outers) =>
    calls(select, /^(top|bottom|sample)$/) && [select, ...outers].some(isDescending),
  'InfluxDB 1.6 finds nothing for a transformation with no lower time bound': (select, outers) =>
    calls(select, TRANSFORMATIONS) &&
    [select, ...outers].some(isWindowed) &&
    rangeOf(select).start === MIN_TIME &&
    [select, ...outers].every((each) => rangeOf(each).start === MIN_TIME),
  'InfluxDB 1.6 ignores DISTINCT without brackets in a subquery': ({ fields }, outers) =>
    outers.length > 0 && fields.some(({ expression }) => expression.kind === 'distinct'),
  'InfluxDB compares two tags wrongly': ({ condition }) =>
    condition !== undefined &&
    someNode(
      condition,
      (node) =>
        node.kind === 'binary' &&
        [node.left, node.right].every(
          (side) => side.kind === 'reference' && /^(host|region|dup|tag key)$/.test(side.name),
        ),
    ),
  'InfluxDB reads only OFFSET + 1 raw points when there is no LIMIT': (select) =>
    isRaw(select) && select.offset > 0 && select.limit === 0,
  'InfluxDB applies LIMIT to the input of top and bottom': (select) =>
    calls(select, /^(top|bottom)$/) && select.limit + select.offset > 0,
  "InfluxDB gives each series' last integral after all series": (select, outers) =>
    calls(select, /^integral$/) &&
    [select, ...outers].some(
      (each) => groupsByTags(each) || each.sources.length > 1 || each.sources.some((source) => 'pattern' in source),
    ),
};

function someSelect(select: SelectStatement, outers: readonly SelectStatement[], test: Test): boolean {
  if (test(select, outers)) return true;
  return select.sources.some(
    (source) => source.kind === 'subquery' && someSelect(source.statement, [select, ...outers], test),
  );
}

function selectsIn(text: string): SelectStatement[] {
  try {
    return parseQuery(text, parseParameters(BOUND_PARAMETERS)).filter((statement) => statement.kind === 'select');
  } catch {
    return [];
  }
}

export const SELECT_EXCUSES = Object.entries(FAULTS).map(([name, test]) => ({
  name,
  applies: ({ text }: { text: string }): boolean => selectsIn(text).some((select) => someSelect(select, [], test)),
}));
