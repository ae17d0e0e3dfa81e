import type { ShardId } from '../../../shared/ids.ts';
import { compileRegex } from '../../../shared/regex.ts';
import { ALL_SERIES, type SeriesFilter } from '../../../shared/series/filter.ts';
import type { Tag } from '../../../shared/series/key.ts';
import type { Expression, Reference } from '../../influxql/ast.ts';
import { fold } from '../../influxql/fold.ts';
import { type TagCondition, toSeriesFilter } from '../../influxql/series-filter.ts';
import type { KeySelector } from '../../influxql/statements.ts';
import { rewrite, someNode } from '../../influxql/walk.ts';
import type { SeriesId, ShardReader } from '../../storage/reader.ts';
import type { Listing, Subject } from './request.ts';
import { type PackedTuple, packSeriesKey, packTuple } from './tuple.ts';

/** One measurement of one shard. */
export interface Scope {
  readonly shard: ShardId;
  readonly reader: ShardReader;
  readonly measurement: string;
}

type Tuples = Iterable<PackedTuple>;

/** In any order, and with repeats. Each step is short. */
export function* tuplesOf(scope: Scope, { subject, condition }: Listing): Tuples {
  const { shard, reader, measurement } = scope;
  switch (subject.kind) {
    case 'series':
      yield* seriesTuples(scope, tagCondition(scope, condition).filter);
      return;
    case 'tagKeys':
      for (const key of selectKeys(scope, subject.keys)) {
        if (
          condition === undefined ||
          anySeries(scope, { kind: 'and', parts: [tagCondition(scope, condition).filter, hasTag(key)] })
        ) {
          yield packTuple([measurement, key]);
        }
      }
      return;
    case 'tagValues':
      for (const key of selectKeys(scope, subject.keys)) {
        for (const value of tagValues(scope, key, condition)) yield packTuple([measurement, key, value]);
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
      const { filter, exact } = tagCondition(scope, condition);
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

function* members(scope: Scope, subject: Subject & { kind: 'members' }, condition: Expression | undefined): Tuples {
  const { reader, measurement } = scope;
  const keys = new Set(selectKeys(scope, subject.keys));
  const fields = reader.fields(measurement).map(({ name }) => name);
  const { filter } = tagCondition(scope, condition && withoutFieldTerms(scope, condition));
  if (subject.of === 'SERIES' && subject.dimensions.length === 0) return yield* seriesTuples(scope, filter);
  // Unless they are grouped, one series is enough to show what all of them share.
  const isShared = subject.dimensions.length === 0 && (subject.of === 'MEASUREMENT' || subject.of === 'FIELD KEY');
  for (const tags of tagSets(scope, filter)) {
    const group = subject.dimensions.map((key) => tagValue(tags, key));
    if (subject.of === 'MEASUREMENT') yield packTuple([...group, measurement]);
    else if (subject.of === 'SERIES')
      yield packTuple([measurement, ...group, ...tags.flatMap(({ key, value }) => [key, value])]);
    else if (subject.of === 'FIELD KEY') for (const name of fields) yield packTuple([measurement, ...group, name]);
    else {
      for (const { key, value } of tags) {
        if (keys.has(key)) yield packTuple([measurement, ...group, subject.of === 'TAG KEY' ? key : value]);
      }
    }
    if (isShared) return;
  }
}

function* tagValues(scope: Scope, key: string, condition: Expression | undefined): Iterable<string> {
  const { filter } = tagCondition(scope, condition && forKey(scope, condition, key));
  if (filter.kind === 'and' && filter.parts.length === 0) yield* scope.reader.tagValues(scope.measurement, key);
  else for (const tags of tagSets(scope, { kind: 'and', parts: [filter, hasTag(key)] })) yield tagValue(tags, key);
}

/** In SHOW TAG VALUES `_tagKey` is the key being listed, and `value` is its value unless a tag has that name. */
function forKey({ reader, measurement }: Scope, condition: Expression, key: string): Expression {
  const mentions = (name: string): boolean => someNode(condition, (node) => isReference(node, name));
  if (!mentions('value') && !mentions('_tagKey')) return condition;
  const isValueTag = reader.tagKeys(measurement).includes('value');
  const bound = rewrite(condition, (node) => {
    if (isReference(node, '_tagKey')) return { kind: 'string', value: key };
    if (isReference(node, 'value') && !isValueTag) return { kind: 'reference', name: key, type: 'tag' };
    if (node.kind !== 'binary' || node.left.kind !== 'string' || node.right.kind !== 'regex') return node;
    return {
      kind: 'boolean',
      value: compileRegex(node.right.pattern).test(node.left.value) === (node.operator === '=~'),
    };
  });
  return fold(bound);
}

function isReference(node: Expression, name: string): boolean {
  return node.kind === 'reference' && node.name === name && node.type === undefined;
}

/** A listing takes a term about fields to hold, but a count takes it to fail. Both follow InfluxDB. */
function withoutFieldTerms(scope: Scope, condition: Expression): Expression {
  const isTag = tagTest(scope);
  return rewrite(condition, (node) =>
    node.kind === 'binary' && !toSeriesFilter(node, isTag).exact ? { kind: 'boolean', value: false } : node,
  );
}

function tagCondition(scope: Scope, condition: Expression | undefined): TagCondition {
  return condition === undefined ? { filter: ALL_SERIES, exact: true } : toSeriesFilter(condition, tagTest(scope));
}

/** A name without a cast is a field if the measurement has such a field, as in SELECT. */
function tagTest({ reader, measurement }: Scope): (reference: Reference) => boolean {
  const fields = new Set(reader.fields(measurement).map(({ name }) => name));
  return ({ name, type }) => type === 'tag' || (type === undefined && !fields.has(name));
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
