import { AdminError, type Parameters } from '../../shared/admin/route.ts';
import { findDatabase, findPolicy, groupsOverlapping } from '../../shared/metadata/lookup.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';
import { formatSeriesKey, hashKey, parseSeriesKey } from '../../shared/series/key.ts';
import { ALL_TIME, type TimeRange } from '../../shared/time/range.ts';
import { parseRfc3339 } from '../../shared/time/rfc3339.ts';
import { describeShard, type ShardListing } from './listings.ts';

export interface SeriesLocation {
  /** Its canonical key. */
  readonly series: string;
  /** The shard of each group that its points belong in, in order of time. */
  readonly shards: readonly ShardListing[];
}

/** From metadata alone, so the series need not exist. */
export function locateSeries(state: MetadataState, parameters: Parameters): SeriesLocation {
  const series = canonicalKey(parameters.required('series'));
  const [databaseName, policyName] = [parameters.required('db'), parameters.optional('rp')];
  const database = findDatabase(state, databaseName);
  if (database === undefined) throw new AdminError(404, `database not found: ${databaseName}`);
  const policy = findPolicy(database, policyName);
  if (policy === undefined)
    throw new AdminError(404, `retention policy not found: ${policyName ?? database.defaultPolicy}`);
  const hash = hashKey(Buffer.from(series));
  const shards = groupsOverlapping(policy, rangeAt(parameters.optional('time'))).flatMap((group) => {
    const shard = group.shards.find(({ slot }) => slot === hash % group.slots);
    return shard === undefined ? [] : [describeShard(state, { database, policy, group, shard })];
  });
  return { series, shards };
}

function canonicalKey(text: string): string {
  const name = parseSeriesKey(text);
  const canonical = formatSeriesKey(name);
  // Putting the tags in order changes no length. Mending an escape, or leaving out an empty tag, does.
  const isSound =
    canonical.length === text.length && name.measurement !== '' && name.tags.every(({ key }) => key !== '');
  if (isSound && new Set(name.tags.map(({ key }) => key)).size === name.tags.length) return canonical;
  throw new AdminError(400, `series must be a key such as cpu,host=a,region=west, not "${text}"`);
}

function rangeAt(text: string | undefined): TimeRange {
  if (text === undefined) return ALL_TIME;
  const time = parseRfc3339(text);
  if (time === undefined) throw new AdminError(400, `time must be in RFC 3339, not "${text}"`);
  return { start: time, end: time + 1n };
}
