import { formatSeriesKey, type Tag } from '../../../shared/series/key.ts';
import { splitCondition } from '../../influxql/condition.ts';
import type { SchemaClauses, StatementOf } from '../../influxql/statements.ts';
import { requireDatabase } from './names.ts';
import type { Output, Run } from './run.ts';
import { list, measurementFilter, mentionsTime, refuseOtherOperators, selectByPolicy, shardsOf } from './selection.ts';
import { type Layout, paginate } from './table.ts';

// A time condition picks shards, not points: a series is listed if it has data anywhere in a shard that overlaps.

const SERIES: Layout = { seriesNames: 0, header: () => ({ columns: ['key'] }), row: (tuple) => [seriesKeyOf(tuple)] };

export function showSeries(statement: StatementOf<'showSeries'>, run: Run): Output {
  const { range, condition } = splitCondition(statement.condition, run.context);
  const byTime = mentionsTime(statement.condition);
  // InfluxDB's index spans the database, and it consults it through the policy's shards, if there are any.
  const selections = selectByPolicy(statement, run, (policy, siblings) =>
    shardsOf(byTime || policy.groups.length === 0 ? [policy] : siblings, range),
  );
  if (!byTime && selections.some(({ shards }) => shards.length > 0)) refuseOtherOperators(condition);
  const limit = rowsNeeded(statement);
  const subject = { kind: 'series', strict: byTime } as const;
  return paginate(list(run, { subject, selections, condition, limit }), SERIES, statement);
}

export function showFieldKeys(statement: StatementOf<'showFieldKeys'>, run: Run): Output {
  const selections = selectByPolicy(statement, run, (policy) => shardsOf([policy]));
  const tuples = list(run, { subject: { kind: 'fieldKeys' }, selections });
  return paginate(tuples, byMeasurement(['fieldKey', 'fieldType']), statement);
}

/** These read every policy, whatever FROM names, and ignore SLIMIT and SOFFSET, as InfluxDB 1.8 does. */
export function showTags(statement: StatementOf<'showTagKeys' | 'showTagValues'>, run: Run): Output {
  const { policies } = requireDatabase(run.metadata.state, statement.database || run.context.database);
  const { range, condition } = splitCondition(statement.condition, run.context);
  const shards = shardsOf(policies, range);
  if (shards.length > 0 || statement.kind === 'showTagValues') refuseOtherOperators(condition);
  const scope = {
    selections: [{ shards, measurements: measurementFilter(statement.sources) }],
    condition,
    limitPerMeasurement: rowsNeeded(statement),
  };
  if (statement.kind === 'showTagKeys') {
    const keys = list(run, { ...scope, subject: { kind: 'tagKeys', keys: statement.keys } });
    return paginate(keys, byMeasurement(['tagKey']), statement);
  }
  const values = list(run, { ...scope, subject: { kind: 'tagValues', keys: statement.keys } });
  return paginate(values, byMeasurement(['key', 'value']), statement);
}

function rowsNeeded({ limit, offset }: SchemaClauses): number | undefined {
  return limit === 0 ? undefined : offset + limit;
}

function byMeasurement(columns: readonly string[]): Layout {
  return { seriesNames: 1, header: ([name]) => ({ name, columns }), row: (tuple) => tuple.slice(1) };
}

function seriesKeyOf(tuple: readonly string[]): string {
  const tags: Tag[] = [];
  for (let i = 1; i < tuple.length; i += 2) tags.push({ key: tuple[i], value: tuple[i + 1] });
  return formatSeriesKey({ measurement: tuple[0], tags });
}
