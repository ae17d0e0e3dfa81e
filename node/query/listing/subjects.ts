import type { ShardId } from '../../../shared/ids.ts';
import { compileRegex } from '../../../shared/regex.ts';
import type { SeriesFilter } from '../../../shared/series/filter.ts';
import type { Tag } from '../../../shared/series/key.ts';
import type { KeySelector } from '../../influxql/statements.ts';
import type { SeriesId } from '../../storage/reader.ts';
import type { ListingCondition, Scope } from './conditions.ts';
import type { Subject } from './request.ts';
import { type PackedTuple, packSeriesKey, packTuple } from './tuple.ts';

type Tuples = Iterable<PackedTuple>;

/** In any order, and with repeats. Each step is short. */
export function* tuplesOf(scope: Scope & { shard: ShardId }, subject: Subject, condition: ListingCondition): Tuples {
  const { shard, reader, measurement } = scope;
  switch (subject.kind) {
    case 'series':
      yield* seriesTuples(scope, (subject.strict ? condition.strict(scope) : condition.lenient(scope)).filter);
      return;
    case 'tagKeys':
      for (const key of tagKeys(scope, subject.keys, condition.lenient(scope).filter))
        yield packTuple([measurement, key]);
      return;
    case 'tagValues':
      for (const key of selectKeys(scope, subject.keys)) {
        const { filter } = condition.forKey(scope, key);
        for (const value of tagValues(scope, key, filter)) yield packTuple([measurement, key, value]);
      }
      return;
    case 'fieldKeys':
      for (const { name, type } of reader.fields(measurement)) yield packTuple([measurement, name, type]);
      return;
    case 'measurements':
      yield packTuple([measurement]);
      for (const [index, probe] of subject.probes.entries()) {
        // Something is yielded either way, so that the caller can pause between probes.
        yield packTuple(anySeries(scope, probe) ? [measurement, String(index)] : [measurement]);
      }
      return;
    case 'fieldConditions': {
      const { filter, exact } = condition.lenient(scope);
      if (!exact && anySeries(scope, filter)) yield packTuple([measurement, String(shard)]);
      return;
    }
    case 'members':
      yield* members(scope, subject, condition);
  }
}

export function hasTag(key: string): SeriesFilter {
  return { kind: 'oneOf', key, values: [''], negated: true };
}

function* members(scope: Scope, subject: Subject & { kind: 'members' }, condition: ListingCondition): Tuples {
  const { measurement } = scope;
  const { of, dimensions } = subject;
  const { filter } = condition.strict(scope);
  if (dimensions.length === 0 && of === 'SERIES') return yield* seriesTuples(scope, filter);
  if (dimensions.length === 0 && (of === 'MEASUREMENT' || of === 'FIELD KEY')) {
    return yield* anySeries(scope, filter) ? [packTuple([measurement])] : [];
  }
  const keys = new Set(selectKeys(scope, subject.keys));
  for (const tags of tagSets(scope, filter)) {
    const group = dimensions.map((key) => tagValue(tags, key));
    const lead = [measurement, ...group];
    if (of === 'MEASUREMENT') yield packTuple([...group, measurement]);
    else if (of === 'FIELD KEY') yield packTuple(lead);
    else if (of === 'SERIES') yield packTuple([...lead, ...tags.flatMap(({ key, value }) => [key, value])]);
    else
      for (const { key, value } of tags) if (keys.has(key)) yield packTuple([...lead, of === 'TAG KEY' ? key : value]);
  }
}

function tagKeys(scope: Scope, selector: KeySelector | undefined, filter: SeriesFilter): readonly string[] {
  const keys = selectKeys(scope, selector);
  return selectsAll(filter)
    ? keys
    : keys.filter((key) => anySeries(scope, { kind: 'and', parts: [filter, hasTag(key)] }));
}

function* tagValues(scope: Scope, key: string, filter: SeriesFilter): Iterable<string> {
  if (selectsAll(filter)) yield* scope.reader.tagValues(scope.measurement, key);
  else for (const tags of tagSets(scope, { kind: 'and', parts: [filter, hasTag(key)] })) yield tagValue(tags, key);
}

function selectsAll(filter: SeriesFilter): boolean {
  return filter.kind === 'and' && filter.parts.length === 0;
}

function selectKeys({ reader, measurement }: Scope, selector: KeySelector | undefined): readonly string[] {
  const keys = reader.tagKeys(measurement);
  if (selector === undefined) return keys;
  if ('keys' in selector) return keys.filter((key) => selector.keys.includes(key));
  if ('key' in selector) return keys.filter((key) => (key === selector.key) === (selector.operator === '='));
  const regex = compileRegex(selector.pattern);
  return keys.filter((key) => regex.test(key) === (selector.operator === '=~'));
}

function anySeries({ reader, measurement }: Scope, filter: SeriesFilter): boolean {
  return reader.series(measurement, filter).length > 0;
}

function* tagSets({ reader, measurement }: Scope, filter: SeriesFilter): Iterable<readonly Tag[]> {
  for (const id of reader.series(measurement, filter)) yield reader.tags(id as SeriesId);
}

function* seriesTuples({ reader, measurement }: Scope, filter: SeriesFilter): Tuples {
  for (const id of reader.series(measurement, filter))
    yield packSeriesKey(reader.seriesKey(id as SeriesId), measurement);
}

function tagValue(tags: readonly Tag[], key: string): string {
  return tags.find((tag) => tag.key === key)?.value ?? '';
}
