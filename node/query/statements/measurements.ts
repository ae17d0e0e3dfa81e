import { may } from '../../../shared/auth/principal.ts';
import { findDatabase } from '../../../shared/metadata/lookup.ts';
import type { Database, Policy } from '../../../shared/metadata/state.ts';
import { compileFilter, MEASUREMENT_KEY, type SeriesFilter } from '../../../shared/series/filter.ts';
import type { Expression } from '../../influxql/ast.ts';
import { QueryError } from '../../influxql/errors.ts';
import { printExpression } from '../../influxql/print.ts';
import { toSeriesFilter } from '../../influxql/series-filter.ts';
import type { StatementOf } from '../../influxql/statements.ts';
import { children } from '../../influxql/walk.ts';
import { hasTag } from '../listing/subjects.ts';
import { requireDatabase, requireDatabaseName, requirePolicy } from './names.ts';
import type { Output, Run } from './run.ts';
import { list, measurementFilter, refuseTime, shardsOf } from './selection.ts';
import { type Layout, paginate } from './table.ts';

type ShowMeasurements = StatementOf<'showMeasurements'>;

/** Decides on a measurement, given the indexes of the probes that some series of it matches. */
type Test = (measurement: string, matched: ReadonlySet<number>) => boolean;

export function showMeasurements(statement: ShowMeasurements, run: Run): Output {
  refuseTime(statement.condition, 'SHOW MEASUREMENTS');
  if (statement.everyDatabase && !statement.everyPolicy) {
    throw new QueryError("query 'SHOW MEASUREMENTS ON *' not supported. use 'ON *.*' or specify a database");
  }
  if (statement.everyPolicy || statement.policy !== '') {
    return paginate(namesByPolicy(statement, run), layout(['name', 'database', 'retention policy']), statement);
  }
  const database = findDatabase(run.metadata.state, requireDatabaseName(statement.database || run.context.database));
  return paginate(names(statement, run, database?.policies ?? []), layout(['name']), statement);
}

function layout(columns: readonly string[]): Layout {
  return { seriesNames: 0, header: () => ({ name: 'measurements', columns }), row: (tuple) => tuple };
}

async function* namesByPolicy(statement: ShowMeasurements, run: Run): AsyncGenerator<string[][]> {
  const { state } = run.metadata;
  const databases: readonly Database[] = statement.everyDatabase
    ? state.databases.filter(({ name }) => may(run.user, 'read', name))
    : [requireDatabase(state, statement.database || run.context.database)];
  for (const database of databases) {
    for (const policy of statement.everyPolicy ? database.policies : [requirePolicy(database, statement.policy)]) {
      for await (const batch of names(statement, run, [policy])) {
        yield batch.map(([name]) => [name, database.name, policy.name]);
      }
    }
  }
}

async function* names(statement: ShowMeasurements, run: Run, policies: readonly Policy[]): AsyncGenerator<string[][]> {
  const shards = shardsOf(policies);
  if (shards.length === 0) return;
  if (statement.condition !== undefined) checkCondition(statement.condition);
  const probes: SeriesFilter[] = [];
  const test = compileTest(toSeriesFilter(statement.condition, () => true).filter, probes);
  const selections = [{ shards, measurements: measurementFilter(statement.sources) }];
  let current: { name: string; matched: Set<number> } | undefined;
  const decide = (): string[][] => (current && test(current.name, current.matched) ? [[current.name]] : []);
  for await (const batch of list(run, { subject: { kind: 'measurements', probes }, selections })) {
    yield batch.flatMap(([name, probe]) => {
      if (probe !== undefined) {
        current?.matched.add(Number(probe));
        return [];
      }
      const decided = decide();
      current = { name, matched: new Set() };
      return decided;
    });
  }
  yield decide();
}

/**
 * Each term is about the measurement as a whole, as in InfluxDB: `a = 'x' AND b = 'y'` may be met by two series, and
 * `a != 'x'` means that it has the tag and never with that value. Adds what must be asked of the shards to `probes`.
 */
function compileTest(filter: SeriesFilter, probes: SeriesFilter[]): Test {
  if ('parts' in filter) {
    const tests = filter.parts.map((part) => compileTest(part, probes));
    const method = filter.kind === 'and' ? 'every' : 'some';
    return (measurement, matched) => tests[method]((test) => test(measurement, matched));
  }
  if (filter.key === MEASUREMENT_KEY) {
    const test = compileFilter(filter);
    return (measurement) => test({ measurement, tags: [] });
  }
  const hasValue = probes.push({ kind: 'and', parts: [hasTag(filter.key), { ...filter, negated: false }] }) - 1;
  if (!filter.negated) return (_, matched) => matched.has(hasValue);
  const hasKey = probes.push(hasTag(filter.key)) - 1;
  return (_, matched) => matched.has(hasKey) && !matched.has(hasValue);
}

function checkCondition(condition: Expression): void {
  if (condition.kind === 'logical' || condition.kind === 'parentheses') {
    for (const child of children(condition)) checkCondition(child);
    return;
  }
  if (condition.kind !== 'binary') throw new QueryError(`invalid condition expression: ${printExpression(condition)}`);
  const { operator, left, right } = condition;
  if (!['=', '!=', '=~', '!~'].includes(operator)) throw new QueryError('invalid tag comparison operator');
  if (left.kind !== 'reference') throw new QueryError(`left side of '${operator}' must be a tag key`);
  if (right.kind !== 'string' && !operator.endsWith('~')) {
    throw new QueryError(`right side of '${operator}' must be a tag value string`);
  }
}
