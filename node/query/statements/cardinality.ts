import type { ShardId } from '../../../shared/ids.ts';
import { findDatabase } from '../../../shared/metadata/lookup.ts';
import { compileRegex } from '../../../shared/regex.ts';
import { ALL_SERIES } from '../../../shared/series/filter.ts';
import { compareText } from '../../../shared/series/text.ts';
import type { Expression } from '../../influxql/ast.ts';
import { isTimeReference, splitCondition } from '../../influxql/condition.ts';
import { QueryError } from '../../influxql/errors.ts';
import type { CardinalityStatement } from '../../influxql/statements.ts';
import type { Selection } from '../listing/request.ts';
import type { StatementOutput } from '../result.ts';
import { requireDatabaseName } from './names.ts';
import type { Output, Run } from './run.ts';
import { list, refuseTime, selectByPolicy, shardsOf } from './selection.ts';
import { sharePrefix, table } from './table.ts';

export function showCardinality(statement: CardinalityStatement, run: Run): Output {
  return isEstimate(statement) ? countDatabase(statement, run) : countGroups(statement, run);
}

/** Whether InfluxDB would answer from a sketch of the whole database. */
export function isEstimate(statement: CardinalityStatement): boolean {
  const { of, exact, sources, condition, dimensions, limit, offset } = statement;
  const hasClauses = sources.length + dimensions.length + limit + offset > 0 || condition !== undefined;
  return (of === 'SERIES' || of === 'MEASUREMENT') && !exact && !hasClauses;
}

async function* countDatabase({ of, database }: CardinalityStatement, run: Run): Output {
  const policies = findDatabase(run.metadata.state, requireDatabaseName(database || run.context.database))?.policies;
  const options = { shards: shardsOf(policies ?? []), signal: run.context.signal, warn: run.warn };
  const count = await (of === 'SERIES' ? run.seriesCounter.count(options) : countMeasurements(options.shards, run));
  yield* table({ columns: ['cardinality estimation'] }, [[BigInt(count)]]);
}

async function countMeasurements(shards: readonly ShardId[], run: Run): Promise<number> {
  const selections = [{ shards, measurements: ALL_SERIES }];
  let count = 0;
  for await (const batch of list(run, { subject: { kind: 'measurements', probes: [] }, selections }))
    count += batch.length;
  return count;
}

async function* countGroups(statement: CardinalityStatement, run: Run): Output {
  const { of, keys } = statement;
  const title = `SHOW ${of}${of === 'FIELD KEY' ? '' : ' EXACT'} CARDINALITY`;
  if (of !== 'TAG VALUES') refuseTime(statement.condition, title);
  const { range, condition } = splitCondition(statement.condition, run.context);
  const selections = selectByPolicy(statement, run, (policy) => shardsOf([policy], range));
  const dimensions = await tagDimensions(statement.dimensions, selections, run);
  // LIMIT and OFFSET apply to the rows of each series, and there is only one.
  if (statement.offset > 0) return;
  const fieldCounts = of === 'FIELD KEY' ? await countFields(selections, run) : undefined;
  const nameCount = of === 'MEASUREMENT' ? 0 : 1;
  const series = (first: readonly string[], count: number): StatementOutput[] => {
    const tags = dimensions.map((key, index) => ({ key, value: first[nameCount + index] }));
    const header = { name: nameCount ? first[0] : undefined, tags: tags.length ? tags : undefined, columns: ['count'] };
    return table(header, [[BigInt(fieldCounts?.get(first[0]) ?? count)]]);
  };
  let group: { first: readonly string[]; count: number } | undefined;
  for await (const batch of list(run, { subject: { kind: 'members', of, keys, dimensions }, selections, condition })) {
    for (const tuple of batch) {
      if (group !== undefined && sharePrefix(group.first, tuple, nameCount + dimensions.length)) group.count++;
      else {
        if (group !== undefined) yield* series(group.first, group.count);
        group = { first: tuple, count: 1 };
      }
    }
  }
  if (group !== undefined) yield* series(group.first, group.count);
}

/** By measurement: the index does not know which series has which fields, so each group counts all of them. */
async function countFields(selections: readonly Selection[], run: Run): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  let previous: readonly string[] = [];
  for await (const batch of list(run, { subject: { kind: 'fieldKeys' }, selections })) {
    for (const tuple of batch) {
      // A field of several types counts once.
      if (!sharePrefix(previous, tuple, 2)) counts.set(tuple[0], (counts.get(tuple[0]) ?? 0) + 1);
      previous = tuple;
    }
  }
  return counts;
}

/** The tag keys that GROUP BY names, sorted. */
async function tagDimensions(
  dimensions: readonly Expression[],
  selections: readonly Selection[],
  run: Run,
): Promise<string[]> {
  const keys = new Set<string>();
  const patterns: string[] = [];
  for (const dimension of dimensions) {
    if (dimension.kind === 'reference' && !isTimeReference(dimension)) keys.add(dimension.name);
    else if (dimension.kind === 'wildcard') patterns.push('');
    else if (dimension.kind === 'regex') patterns.push(dimension.pattern);
    else throw new QueryError('only tag dimensions allowed in a cardinality query');
  }
  if (patterns.length > 0) {
    const regexes = patterns.map(compileRegex);
    for await (const batch of list(run, { subject: { kind: 'tagKeys' }, selections })) {
      for (const [, key] of batch) if (regexes.some((regex) => regex.test(key))) keys.add(key);
    }
  }
  return [...keys].sort(compareText);
}
