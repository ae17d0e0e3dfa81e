import { compileRegex } from '../../../shared/regex.ts';
import type { Expression, Reference } from '../../influxql/ast.ts';
import { fold } from '../../influxql/fold.ts';
import { type TagCondition, toSeriesFilter } from '../../influxql/series-filter.ts';
import { rewrite, walk } from '../../influxql/walk.ts';
import type { ShardReader } from '../../storage/reader.ts';

const MAX_CACHED_FILTERS = 64;

/** One measurement of one shard. */
export interface Scope {
  readonly reader: ShardReader;
  readonly measurement: string;
}

type IsTag = (reference: Reference) => boolean;

/**
 * Turns a listing's condition into a series filter for each measurement. That depends only on which of its names are
 * fields there, so a condition of thousands of terms is translated once or twice rather than for each of them.
 */
export class ListingCondition {
  private readonly names = new Set<string>();
  private readonly cache = new Map<string, TagCondition>();

  constructor(private readonly condition: Expression | undefined) {
    if (condition === undefined) return;
    walk(condition, (node) => {
      if (node.kind === 'reference' && node.type === undefined) this.names.add(node.name);
    });
  }

  /** Takes a term about fields to hold, as InfluxDB's listings do. */
  lenient(scope: Scope): TagCondition {
    return this.translate(scope, ['lenient'], (condition) => condition);
  }

  /** Takes a term about fields to fail, as InfluxDB's counts do. */
  strict(scope: Scope): TagCondition {
    return this.translate(scope, ['strict'], (condition, isTag) =>
      rewrite(condition, (node) =>
        node.kind === 'binary' && !toSeriesFilter(node, isTag).exact ? { kind: 'boolean', value: false } : node,
      ),
    );
  }

  /** For SHOW TAG VALUES, where `_tagKey` is the key being listed, and `value` its value unless a tag has that name. */
  forKey(scope: Scope, key: string): TagCondition {
    if (!this.names.has('value') && !this.names.has('_tagKey')) return this.lenient(scope);
    const valueKey = scope.reader.tagKeys(scope.measurement).includes('value') ? 'value' : key;
    return this.translate(scope, [key, valueKey], (condition) =>
      fold(rewrite(condition, (node) => bindKey(node, key, valueKey))),
    );
  }

  /** A name without a cast is a field if the measurement has such a field, as in SELECT. */
  private translate(
    { reader, measurement }: Scope,
    variant: readonly string[],
    adapt: (condition: Expression, isTag: IsTag) => Expression,
  ): TagCondition {
    const fields = reader.fields(measurement).flatMap(({ name }) => (this.names.has(name) ? [name] : []));
    const cacheKey = JSON.stringify([variant, fields]);
    let translated = this.cache.get(cacheKey);
    if (translated === undefined) {
      const isTag: IsTag = ({ name, type }) => type === 'tag' || (type === undefined && !fields.includes(name));
      translated = toSeriesFilter(this.condition && adapt(this.condition, isTag), isTag);
      if (this.cache.size === MAX_CACHED_FILTERS) this.cache.clear();
      this.cache.set(cacheKey, translated);
    }
    return translated;
  }
}

function bindKey(node: Expression, key: string, valueKey: string): Expression {
  if (node.kind === 'reference' && node.type === undefined) {
    if (node.name === '_tagKey') return { kind: 'string', value: key };
    if (node.name === 'value') return { kind: 'reference', name: valueKey, type: 'tag' };
  }
  if (node.kind !== 'binary' || node.left.kind !== 'string' || node.right.kind !== 'regex') return node;
  return {
    kind: 'boolean',
    value: compileRegex(node.right.pattern).test(node.left.value) === (node.operator === '=~'),
  };
}
