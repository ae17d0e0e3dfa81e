/** Decides what a restore takes from a backup, and under which names. Pure. */
import type { BeginRequest } from '../../shared/backup/api.ts';
import { type CatalogDatabase, type CatalogPolicy, type CatalogShard, shardsIn } from '../../shared/backup/catalog.ts';
import type { ShardId } from '../../shared/ids.ts';
import type { Timestamp } from '../../shared/time/range.ts';
import type { Tombstone } from '../../shared/tombstone.ts';
import { restoredQuery } from './continuous-queries.ts';
import type { Backup } from './directory.ts';
import { describeUnreached, type ShardEntry } from './manifest.ts';
import { isWholeDatabase, MONITOR_DATABASE, type Selection, select } from './selection.ts';

export interface RestoreWish extends Selection {
  readonly newdb?: string;
  readonly newrp?: string;
  readonly newduration?: bigint;
  readonly newrf?: number;
  readonly newshard?: number;
  readonly metaOnlyOverwriteForce?: true;
}

export interface PlannedShard extends CatalogShard {
  readonly entry: ShardEntry;
  readonly deletes: Tombstone[];
}

export interface PlannedRestore {
  readonly request: BeginRequest;
  /** In the order of the request's. */
  readonly shards: readonly PlannedShard[];
  readonly warnings: readonly string[];
}

/** The metadata describes the whole cluster. This is the part that the backup covers. */
export function contentsOf({ manifest, catalog }: Backup): CatalogDatabase[] {
  const shards = new Set(manifest.shards.map(({ id }) => id));
  const withHeldShards = (policy: CatalogPolicy): CatalogPolicy => ({
    ...policy,
    groups: policy.groups
      .map((group) => ({ ...group, shards: group.shards.filter(({ id }) => shards.has(id)) }))
      .filter((group) => group.shards.length > 0),
  });
  return catalog.databases.flatMap((database) => {
    const isWhole = manifest.databases.includes(database.id);
    const policies = database.policies.filter(({ id }) => isWhole || manifest.policies.includes(id));
    return isWhole || policies.length > 0 ? { ...database, policies: policies.map(withHeldShards) } : [];
  });
}

export function planRestore(backup: Backup, wish: RestoreWish, now: Timestamp): PlannedRestore {
  const chosen = select(contentsOf(backup), wish);
  const nameOf = (database: CatalogDatabase): string => wish.newdb ?? database.name;
  if (chosen.some((database) => nameOf(database) === MONITOR_DATABASE)) {
    throw new Error(`${MONITOR_DATABASE} can be restored only under another name: give -db and -newdb`);
  }
  const warnings: string[] = [];
  const withData = wish.metaOnlyOverwriteForce ? [] : chosen;
  const shards = describeShards(backup, shardsIn({ databases: withData }));
  const databases = chosen.map((database) => planDatabase(backup, database, wish, warnings));
  const groups = withData.flatMap((database) =>
    database.policies.flatMap((policy) =>
      policy.groups.map(({ range, truncatedAt, slots, shards: members }) => ({
        database: nameOf(database),
        policy: wish.newrp ?? policy.name,
        range,
        truncatedAt,
        slots,
        shards: members.map(({ slot }) => ({ slot, id: wish.newshard as ShardId | undefined })),
      })),
    ),
  );
  const names = new Map(chosen.map((database) => [database.name, nameOf(database)]));
  const users = backup.catalog.users.map((user) => ({
    ...user,
    grants: user.grants.flatMap(({ database, privilege }) => {
      const renamed = names.get(database);
      return renamed === undefined ? [] : { database: renamed, privilege };
    }),
  }));
  // Bringing back one database must not bring back an account that was dropped.
  const addsUsers = wish.db === undefined && wish.shard === undefined;
  warnings.push(...warningsOn(chosen, shards, wish, now));
  return {
    request: { databases, groups, users, addsUsers, replication: wish.newrf },
    shards,
    warnings,
  };
}

function describeShards({ name, manifest, catalog }: Backup, shards: readonly CatalogShard[]): PlannedShard[] {
  const entries = new Map(manifest.shards.map((entry) => [entry.id, entry]));
  const deletes = new Map(catalog.deletes.map((entry) => [entry.id, entry]));
  const lacks = (what: string): never => {
    throw new Error(`${name} lacks ${what}`);
  };
  return shards.map((shard) => ({
    ...shard,
    entry: entries.get(shard.id) ?? lacks(`shard ${shard.id}`),
    deletes: shard.group.deletes.map((id) => deletes.get(id) ?? lacks(`delete ${id}`)),
  }));
}

function planDatabase(
  { manifest }: Backup,
  database: CatalogDatabase,
  wish: RestoreWish,
  warnings: string[],
): BeginRequest['databases'][number] {
  const isWhole = isWholeDatabase(wish) && manifest.databases.includes(database.id);
  const name = wish.newdb ?? database.name;
  // A database that is restored in part takes its first policy for its default.
  const isDefault = (policy: CatalogPolicy): number => Number(!isWhole && policy.name === database.defaultPolicy);
  const policies = database.policies.toSorted((a, b) => isDefault(b) - isDefault(a));
  const policyNames = isWhole ? undefined : new Map(policies.map((policy) => [policy.name, wish.newrp ?? policy.name]));
  const hasData = !wish.metaOnlyOverwriteForce && policies.some((policy) => policy.groups.length > 0);
  const continuousQueries = database.continuousQueries.flatMap((original) => {
    const query = restoredQuery(original.query, { from: database.name, to: name, policies: policyNames });
    if (query !== undefined) return { name: original.name, query, dueAt: hasData ? original.dueAt : undefined };
    warnings.push(`continuous query ${original.name} is left out: it uses data that is not part of this restore`);
    return [];
  });
  const narrowScope = wish.shard === undefined ? 'policy' : 'shard';
  const dataScope = isWhole ? 'database' : narrowScope;
  return {
    name,
    scope: wish.metaOnlyOverwriteForce ? 'metadata' : dataScope,
    defaultPolicy: isWhole ? database.defaultPolicy : '',
    policies: policies.map((policy) => planPolicy(policy, wish)),
    continuousQueries,
  };
}

function planPolicy(policy: CatalogPolicy, wish: RestoreWish): BeginRequest['databases'][number]['policies'][number] {
  const { replication, futureLimitNs, pastLimitNs } = policy;
  const durationNs = wish.newduration ?? policy.durationNs;
  // A shard duration of 0 is chosen afresh.
  const shardDurationNs = durationNs !== 0n && durationNs < policy.shardDurationNs ? 0n : policy.shardDurationNs;
  return { name: wish.newrp ?? policy.name, durationNs, shardDurationNs, replication, futureLimitNs, pastLimitNs };
}

function* warningsOn(
  databases: readonly CatalogDatabase[],
  shards: readonly PlannedShard[],
  wish: RestoreWish,
  now: Timestamp,
): Generator<string> {
  for (const { id, entry } of shards)
    if (entry.gap) yield `shard ${id} lacks writes: when it was backed up, ${entry.gap}`;
  const unreached = describeUnreached(shards.map(({ entry }) => entry));
  if (unreached !== undefined) yield `the backup lacks ${unreached}`;
  const expired = shards.filter(({ policy, group }) => {
    const durationNs = wish.newduration ?? policy.durationNs;
    return durationNs !== 0n && group.range.end + durationNs < now;
  });
  if (expired.length > 0) {
    yield `${expired.length} shards are older than their policy keeps data, and will soon be dropped; -newduration keeps them`;
  }
  for (const database of databases) {
    for (const { name, subscriptions } of database.policies) {
      for (const each of subscriptions) yield `subscription ${each.name} on ${database.name}.${name} is not restored`;
    }
  }
}
