import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { isShardDropped } from '../../../shared/metadata/lookup.ts';
import type { MetadataReplica } from '../../../shared/metadata/replica.ts';
import { LAG_REASONS, type Lag, type LagReason } from '../lag/lag.ts';
import { ownersOf, replicaKey } from '../ownership.ts';
import { ShardUnavailableError } from '../shard-router.ts';
import type { LaggingShard } from './protocol.ts';

/** One lost message should not rule a node out, nor should a node that keeps failing hold a query up. */
const MAX_TRIES = 2;

/** The shards to read on one node. */
export interface Assignment {
  readonly node: NodeId;
  readonly shards: ShardId[];
  readonly lastResorts: LaggingShard[];
}

interface Candidate {
  readonly node: NodeId;
  readonly lag: LagReason | undefined;
  readonly failures: number;
}

/** Chooses the replicas for one read, and learns from those that fail or decline. */
export class ReplicaChoice {
  private readonly failures = new Map<NodeId, string[]>();
  private readonly declined = new Map<string, LagReason>();

  /** `spread` is any whole number. Reads with different ones favour different remote owners. */
  constructor(
    private readonly metadata: Pick<MetadataReplica, 'state' | 'nodeId' | 'liveness'>,
    private readonly lag: Pick<Lag, 'reasonFor'>,
    private readonly spread: number,
  ) {}

  /** One replica for each shard that still exists. Throws a `ShardUnavailableError` if one has none left. */
  assign(shards: readonly ShardId[]): Assignment[] {
    const assignments = new Map<NodeId, Assignment>();
    for (const shard of shards) {
      if (isShardDropped(this.metadata.state, shard)) continue;
      const { node, lag } = this.choose(shard, assignments);
      const assignment = assignments.get(node) ?? { node, shards: [], lastResorts: [] };
      assignments.set(node, assignment);
      assignment.shards.push(shard);
      if (lag !== undefined) assignment.lastResorts.push({ shard, reason: lag });
    }
    return [...assignments.values()];
  }

  noteFailure(node: NodeId, reason: string): void {
    this.failures.set(node, [...(this.failures.get(node) ?? []), reason]);
  }

  noteDeclined(node: NodeId, shards: readonly LaggingShard[]): void {
    for (const { shard, reason } of shards) this.declined.set(replicaKey({ node, shard }), reason);
  }

  private choose(shard: ShardId, inUse: ReadonlyMap<NodeId, unknown>): Candidate {
    const { state, nodeId, liveness } = this.metadata;
    const owners = ownersOf(state, shard);
    const [best] = owners
      .map((_, index) => this.candidate(owners[(index + this.spread) % owners.length], shard))
      .filter(({ node, failures }) => failures < MAX_TRIES && liveness.isUp(node))
      .sort(
        (a, b) =>
          severityOf(a.lag) - severityOf(b.lag) ||
          a.failures - b.failures ||
          +(b.node === nodeId) - +(a.node === nodeId) ||
          +inUse.has(b.node) - +inUse.has(a.node),
      );
    if (best !== undefined) return best;
    const reasons = owners.map((node) => {
      const failure = this.failures.get(node)?.at(-1);
      return failure === undefined ? `node ${node} is down` : `node ${node}: ${failure}`;
    });
    throw new ShardUnavailableError(shard, reasons);
  }

  private candidate(node: NodeId, shard: ShardId): Candidate {
    const lag = this.lag.reasonFor({ node, shard }) ?? this.declined.get(replicaKey({ node, shard }));
    return { node, lag, failures: this.failures.get(node)?.length ?? 0 };
  }
}

function severityOf(lag: LagReason | undefined): number {
  return lag === undefined ? -1 : LAG_REASONS.indexOf(lag);
}
