/** The routes that act on shards where they are. */
import { requireMember, requireShard } from '../../shared/admin/names.ts';
import { AdminError, type AdminRoute, jsonRoute, type Parameters } from '../../shared/admin/route.ts';
import { askEach, type Unanswered } from '../../shared/cluster/ask.ts';
import { surveyNodes } from '../../shared/cluster/gather.ts';
import { COMPACT, type Compaction } from '../../shared/cluster/protocol.ts';
import { wallTime } from '../../shared/host/clock.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import { allShards, locateShard } from '../../shared/metadata/lookup.ts';
import { isHeldBy } from '../../shared/metadata/moves.ts';
import { nodePeer } from '../../shared/rpc/peer.ts';
import { parseDuration } from '../../shared/time/duration.ts';
import { MAX_TIME } from '../../shared/time/range.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import type { Coordinator } from '../coordinator.ts';

export interface CompactionResult {
  readonly copies: readonly (Compaction & { readonly shard: ShardId; readonly node: NodeId })[];
  readonly unanswered: readonly Unanswered[];
}

export interface Mismatch {
  readonly shard: ShardId;
  readonly node: NodeId;
  /** A shard has no files until it is first written to, so `no owner has files` is usual for a new one. */
  readonly problem: 'not on disk' | 'no owner has files' | 'not owned' | 'not in metadata';
}

export interface MismatchListing {
  readonly mismatches: readonly Mismatch[];
  readonly unanswered: readonly Unanswered[];
}

export function shardRoutes(coordinator: Coordinator): AdminRoute[] {
  return [
    jsonRoute('POST', '/truncate-shards', ({ parameters }) => truncate(coordinator, parameters.optional('delay'))),
    jsonRoute('POST', '/compact', ({ parameters, signal }) => compact(coordinator, parameters, signal)),
    jsonRoute('GET', '/show-mismatches', () => listMismatches(coordinator)),
  ];
}

async function truncate(coordinator: Coordinator, delay = '1m'): Promise<object> {
  const delayNs = parseDuration(delay);
  const at = wallTime(coordinator.host.clock) + (delayNs ?? 0n);
  if (delayNs === undefined || at > MAX_TIME)
    throw new AdminError(400, `delay must be a duration such as 1m, not "${delay}"`);
  await coordinator.propose({ kind: 'truncateShardGroups', at });
  return { truncatedAt: formatRfc3339(at) };
}

async function compact(
  coordinator: Coordinator,
  parameters: Parameters,
  signal: AbortSignal,
): Promise<CompactionResult> {
  const { state, rpc } = coordinator;
  const { id: shard, owners } = requireShard(state, parameters.id('shard')).shard;
  parameters.refuseEmpty('node');
  const name = parameters.optional('node');
  const nodes =
    name === undefined ? state.nodes.filter(({ id }) => owners.includes(id)) : [requireMember(state, name, 'node')];
  if (!owners.includes(nodes[0].id)) throw new AdminError(409, `node ${nodes[0].id} does not own shard ${shard}`);
  const { answers, unanswered } = await askEach(coordinator, nodes, async (node) => {
    for await (const compaction of rpc.stream(nodePeer(node), COMPACT, shard, { signal })) return compaction;
    throw new Error('it gave no result');
  });
  return { copies: Array.from(answers, ([node, compaction]) => ({ shard, node, ...compaction })), unanswered };
}

async function listMismatches(coordinator: Coordinator): Promise<MismatchListing> {
  const { answers, unanswered } = await surveyNodes(coordinator, 'all');
  const { state } = coordinator;
  const mismatches: Mismatch[] = [];
  for (const { shard } of allShards(state)) {
    const lacking = shard.owners.filter((node) => answers.get(node)?.stored.has(shard.id) === false);
    const problem = lacking.length === shard.owners.length ? 'no owner has files' : 'not on disk';
    for (const node of lacking) mismatches.push({ shard: shard.id, node, problem });
  }
  for (const [node, { stored }] of answers) {
    for (const id of stored.keys()) {
      const shard = locateShard(state, id)?.shard;
      if (shard === undefined) mismatches.push({ shard: id, node, problem: 'not in metadata' });
      else if (!isHeldBy(shard, node)) mismatches.push({ shard: id, node, problem: 'not owned' });
    }
  }
  return { mismatches: mismatches.sort((a, b) => a.shard - b.shard || a.node - b.node), unanswered };
}
