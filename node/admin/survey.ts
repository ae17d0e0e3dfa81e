/** What a data node says of itself in a report on the cluster. */
import type { NodeSurvey, ShardDetail } from '../../shared/cluster/protocol.ts';
import type { NodeFigures, RpcFigures, StoredCopy } from '../../shared/cluster/report.ts';
import type { Host } from '../../shared/host/host.ts';
import type { ShardId } from '../../shared/ids.ts';
import { allShards } from '../../shared/metadata/lookup.ts';
import type { MetadataReplica } from '../../shared/metadata/replica.ts';
import type { Rpc } from '../../shared/rpc/rpc.ts';
import type { Statistic } from '../../shared/stats/registry.ts';
import { MICROSECOND } from '../../shared/time/duration.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import type { AntiEntropy } from '../replication/anti-entropy/anti-entropy.ts';
import type { Replication } from '../replication/replication.ts';
import type { LocalStore } from '../storage/local-store.ts';
import type { Shard } from '../storage/shard/shard.ts';
import { diskBytesOf } from '../storage/statistics.ts';

const SHARDS_PER_TURN = 256;

export interface AdminParts {
  readonly host: Host;
  readonly rpc: Rpc;
  readonly metadata: MetadataReplica;
  readonly store: LocalStore;
  readonly replication: Replication;
  readonly antiEntropy: AntiEntropy;
}

export async function surveyNode(parts: AdminParts, detail: ShardDetail, startedMs: number): Promise<NodeSurvey> {
  const readiness = parts.metadata.readiness();
  const { repairs, copies } = parts.antiEntropy.status();
  return {
    fault: readiness.ready ? null : readiness.reason,
    stored: detail === 'all' ? await listStored(parts) : new Map(),
    figures: await readFigures(parts, startedMs),
    lagging: listLagging(parts),
    repairs,
    incoming: copies,
  };
}

async function readFigures({ host, store, replication }: AdminParts, startedMs: number): Promise<NodeFigures> {
  const space = await host.disk.space(store.context.paths.shards);
  const statistics = host.stats.snapshot((name) => ['write', 'queryExecutor', 'rpc_peer'].includes(name));
  const valuesOf = (wanted: string): Statistic['values'] | undefined =>
    statistics.find(({ name }) => name === wanted)?.values;
  let shardBytes = 0;
  for (const shard of store.table.shards.values()) shardBytes += diskBytesOf(shard);
  return {
    uptimeMs: Math.round(host.clock.monotonicMs() - startedMs),
    pointsWritten: valuesOf('write')?.pointReq ?? 0,
    queries: valuesOf('queryExecutor')?.queriesExecuted ?? 0,
    disk: { totalBytes: space.totalBytes, freeBytes: space.freeBytes, shardBytes, isFull: store.isDiskFull() },
    handoff: replication.handoff.describe(),
    rpc: statistics.filter(({ name }) => name === 'rpc_peer').map(rpcFiguresOf),
  };
}

function rpcFiguresOf({ tags: { peer, method }, values }: Statistic): RpcFigures {
  const { calls, failures, retries, timeouts, inFlight, bytesTx, bytesRx, latencyP50Ns, latencyP99Ns } = values;
  return { peer, method, calls, failures, retries, timeouts, inFlight, bytesTx, bytesRx, latencyP50Ns, latencyP99Ns };
}

function listLagging({ metadata, replication }: AdminParts): Map<ShardId, string> {
  const node = metadata.nodeId;
  const lagging = new Map<ShardId, string>();
  for (const { shard } of allShards(metadata.state)) {
    const reason = shard.owners.includes(node) ? replication.lag.reasonFor({ node, shard: shard.id }) : undefined;
    if (reason !== undefined) lagging.set(shard.id, reason);
  }
  return lagging;
}

async function listStored({ host, store }: AdminParts): Promise<Map<ShardId, StoredCopy>> {
  const stored = new Map<ShardId, StoredCopy>();
  for (const [index, id] of store.shards().entries()) {
    if (index % SHARDS_PER_TURN === SHARDS_PER_TURN - 1) await host.clock.yield();
    // A shard that cannot be read, or that metadata does not know, is still on the disk.
    const isHot = await store.whyNotFullyCompacted(id).then(Boolean, () => false);
    const shard = store.table.shards.get(id);
    const lastModified = shard === undefined ? null : lastModifiedOf(host, shard);
    if (store.table.holds(id)) stored.set(id, { sizeBytes: shard ? diskBytesOf(shard) : 0, isHot, lastModified });
  }
  return stored;
}

/** Versions are times of writing, so they tell across restarts. */
function lastModifiedOf({ clock }: Host, { writtenAtMs, files = [] }: Shard): string | null {
  const micros =
    writtenAtMs === undefined
      ? Math.max(0, ...files.map(({ facts }) => facts.highestVersion.micros))
      : Math.round(clock.wallMicros() - 1000 * (clock.monotonicMs() - writtenAtMs));
  return micros === 0 ? null : formatRfc3339(BigInt(micros) * MICROSECOND);
}
