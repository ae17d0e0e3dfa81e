import { ALL_TIME, isEmptyRange } from '../../../shared/time/range.ts';
import type { Expression, MeasurementSource } from '../../influxql/ast.ts';
import { splitCondition } from '../../influxql/condition.ts';
import { QueryError } from '../../influxql/errors.ts';
import { joinFilters, toSeriesFilter } from '../../influxql/series-filter.ts';
import type { StatementOf } from '../../influxql/statements.ts';
import { rewrite } from '../../influxql/walk.ts';
import type { DeleteRequest } from '../request.ts';
import { existingDatabase, requirePolicy } from './names.ts';
import { parsePredicate } from './predicate.ts';
import type { Run, Services } from './run.ts';
import { list, measurementFilter, measurementNamed, refuseOtherOperators, refuseTime, shardsOf } from './selection.ts';

export async function deleteSeries(statement: StatementOf<'delete' | 'dropSeries'>, run: Run): Promise<void> {
  const database = existingDatabase(run.metadata.state, run.context.database);
  if (statement.kind === 'dropSeries') refuseTime(statement.condition, 'DROP SERIES');
  const policy = onlyPolicy(statement.sources);
  const policies = policy === undefined ? database.policies : [requirePolicy(database, policy)];
  const { range, condition } = splitCondition(statement.condition, run.context);
  const measurements = measurementFilter(statement.sources);
  if (condition !== undefined) {
    // Read as a tag that no series has, `state != 'ok'` on a field would delete everything.
    const selections = [{ shards: shardsOf(policies, range), measurements }];
    for await (const [[, shard]] of list(run, {
      subject: { kind: 'fieldConditions' },
      selections,
      condition,
      limit: 1,
    })) {
      throw new QueryError(`shard ${shard}: fields not supported in WHERE clause during deletion`);
    }
  }
  const { filter, exact } = toSeriesFilter(
    condition && rewrite(condition, sparingUntagged),
    ({ type }) => type === undefined || type === 'tag',
  );
  // A condition that tags cannot decide has got this far only if no series could meet it.
  if (!exact) return;
  refuseOtherOperators(condition);
  if (isEmptyRange(range)) return;
  await run.metadata.delete({
    database: database.name,
    policy,
    series: joinFilters('and', [measurements, filter]),
    range,
  });
}

/** As in InfluxDB, `host != other` deletes no series that lacks a host, although SELECT finds them. */
function sparingUntagged(node: Expression): Expression {
  const comparesNames = node.kind === 'binary' && node.left.kind === 'reference' && node.right.kind === 'reference';
  if (!comparesNames || node.operator !== '!=') return node;
  return { kind: 'logical', operator: 'AND', operands: [node, { ...node, right: { kind: 'string', value: '' } }] };
}

export function dropMeasurement({ name }: StatementOf<'dropMeasurement'>, { metadata, context }: Run): Promise<void> {
  const database = existingDatabase(metadata.state, context.database).name;
  return metadata.delete({ database, series: measurementNamed(name), range: ALL_TIME });
}

export async function deletePoints(request: DeleteRequest, { metadata }: Services): Promise<void> {
  const { policy, range, predicate } = request;
  const database = existingDatabase(metadata.state, request.database);
  if (policy !== '') requirePolicy(database, policy);
  const series = parsePredicate(predicate);
  if (!isEmptyRange(range))
    await metadata.delete({ database: database.name, policy: policy || undefined, series, range });
}

/** Undefined if the sources name no policy. */
function onlyPolicy(sources: readonly MeasurementSource[]): string | undefined {
  const wanted = sources.at(0)?.policy;
  const other = sources.find(({ policy }) => policy !== wanted);
  if (other === undefined) return wanted || undefined;
  throw new QueryError(`mixed retention policies not supported, wanted "${wanted}" got "${other.policy}"`);
}
