import { maySee } from '../../../shared/auth/principal.ts';
import type { ShardId } from '../../../shared/ids.ts';
import type { Database, Policy, ShardGroup } from '../../../shared/metadata/state.ts';
import { formatGoDuration, SECOND } from '../../../shared/time/duration.ts';
import { floorTime } from '../../../shared/time/range.ts';
import { formatRfc3339 } from '../../../shared/time/rfc3339.ts';
import type { StatementOf } from '../../influxql/statements.ts';
import { requireDatabase } from './names.ts';
import type { Output, Run } from './run.ts';
import { type Row, table } from './table.ts';

const GROUP_TIMES = ['start_time', 'end_time', 'expiry_time'];

export function changePolicy(statement: StatementOf<'createPolicy' | 'alterPolicy'>, { metadata }: Run): Promise<void> {
  const { kind, database, name, options, makeDefault } = statement;
  return metadata.propose({ kind, database, name, settings: options, makeDefault });
}

export async function dropShard({ id }: StatementOf<'dropShard'>, { metadata }: Run): Promise<void> {
  if (id <= Number.MAX_SAFE_INTEGER) await metadata.propose({ kind: 'dropShard', shard: Number(id) as ShardId });
}

export function showDatabases({ metadata, user }: Run): Output {
  const rows = metadata.state.databases.filter(({ name }) => maySee(user, name)).map(({ name }) => [name]);
  return table({ name: 'databases', columns: ['name'] }, rows);
}

export function showPolicies(statement: StatementOf<'showPolicies'>, { metadata, context }: Run): Output {
  const { policies, defaultPolicy } = requireDatabase(metadata.state, statement.database || context.database);
  const rows = policies.map(({ name, durationNs, shardDurationNs, replication }) => [
    name,
    formatGoDuration(durationNs),
    formatGoDuration(shardDurationNs),
    BigInt(replication),
    name === defaultPolicy,
  ]);
  return table({ columns: ['name', 'duration', 'shardGroupDuration', 'replicaN', 'default'] }, rows);
}

export function* showShards({ metadata }: Run): Output {
  const columns = ['id', 'database', 'retention_policy', 'shard_group', ...GROUP_TIMES, 'owners'];
  for (const database of metadata.state.databases) {
    const rows = groupsOf(database).flatMap(({ policy, group }) => {
      const shared = [database.name, policy.name, BigInt(group.id), ...groupTimes(policy, group)];
      return group.shards.map(({ id, owners }) => [BigInt(id), ...shared, owners.join(',')]);
    });
    yield* table({ name: database.name, columns }, rows);
  }
}

export function showShardGroups({ metadata }: Run): Output {
  const rows = metadata.state.databases.flatMap((database) =>
    groupsOf(database).map(({ policy, group }) => [
      BigInt(group.id),
      database.name,
      policy.name,
      ...groupTimes(policy, group),
    ]),
  );
  return table({ name: 'shard groups', columns: ['id', 'database', 'retention_policy', ...GROUP_TIMES] }, rows);
}

function groupsOf(database: Database): { policy: Policy; group: ShardGroup }[] {
  return database.policies.flatMap((policy) => policy.groups.map((group) => ({ policy, group })));
}

/** As in InfluxDB 1.8, a group that never expires shows its end as its expiry. */
function groupTimes(policy: Policy, { range }: ShardGroup): Row {
  return [range.start, range.end, range.end + policy.durationNs].map((time) => formatRfc3339(floorTime(time, SECOND)));
}
