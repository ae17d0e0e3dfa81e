import { allShards } from '../../shared/metadata/lookup.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';
import type { FaultContext } from './faults.ts';
import type { SimulatedNode } from './node.ts';
import { DATABASE } from './workload.ts';

const LONGEST_REST_MS = 3000;
const MAX_ADDED_NODES = 2;
const WATCH_INTERVAL_MS = 200;

/** Reshapes the cluster while it suffers: adds and drains nodes, changes the replication factor, and moves by hand. */
export class Operator {
  private addedNodes = 0;
  private draining: SimulatedNode | undefined;
  private hasDrained = false;

  constructor(private readonly context: Omit<FaultContext, 'read'>) {}

  /** Gives orders for the scenario's duration. Any of them may be refused or get lost. */
  async work(): Promise<void> {
    const { cluster, scenario, history, random } = this.context;
    if (!scenario.hasMoves) return;
    if (scenario.hasDeaths) history.ownerCounts.add(0);
    const endMs = cluster.clock.monotonicMs() + scenario.durationMs;
    // A write that is only a hint reaches an added copy by anti-entropy, so without that copies only change places.
    const others = scenario.hasAntiEntropy ? [this.drain, this.alter, this.copy, this.removeCopy] : [];
    while (cluster.clock.monotonicMs() < endMs) {
      const order = random.pick([this.addNode, this.addNode, this.cancel, ...others]);
      const note = (outcome: unknown): void => cluster.note('admin', `${order.name}: ${outcome ?? 'done'}`);
      if (cluster.coordinators.some(({ service }) => service)) order.call(this, cluster.state).then(note, note);
      await cluster.clock.sleep(random.fraction() * LONGEST_REST_MS);
    }
  }

  /** Call it once no node is draining any more. */
  async finish(): Promise<void> {
    await this.context.cluster.clock.sleep(2 * WATCH_INTERVAL_MS);
    this.draining = undefined;
  }

  private async addNode(): Promise<void> {
    const { cluster, scenario, random } = this.context;
    if (this.addedNodes++ < MAX_ADDED_NODES) cluster.addNode().setSkew(random.fraction() * scenario.skewMs);
  }

  private async drain(state: MetadataState): Promise<void> {
    const { cluster, scenario, random } = this.context;
    const node = random.pick(cluster.nodes);
    if (this.hasDrained || state.nodes.length <= scenario.replicas || node.service === undefined) return;
    this.hasDrained = true;
    this.draining = node;
    void this.retireWhenRemoved();
    await cluster.propose({ kind: 'drainNode', node: node.id, isDraining: true });
  }

  private async retireWhenRemoved(): Promise<void> {
    const { cluster } = this.context;
    while (this.draining !== undefined) {
      if (cluster.coordinators.some(({ service }) => service?.state.removedIdentities !== undefined)) {
        return cluster.retire(this.draining);
      }
      await cluster.clock.sleep(WATCH_INTERVAL_MS);
    }
  }

  private async alter(): Promise<void> {
    const { cluster, scenario, history, random } = this.context;
    const replication = Math.max(this.fewestOwners, scenario.replicas + random.pick([-1, 0, 1]));
    history.ownerCounts.add(replication);
    const settings = { replication };
    await cluster.propose({ kind: 'alterPolicy', database: DATABASE, name: 'autogen', settings, makeDefault: false });
  }

  private async copy(state: MetadataState): Promise<void> {
    const { cluster, history, random } = this.context;
    const { shard } = random.pick(allShards(state));
    const [source, to] = [random.pick(shard.owners), random.pick(state.nodes).id];
    history.ownerCounts.add(shard.owners.length + 1);
    await cluster.propose({ kind: 'copyShard', shard: shard.id, source, to, startedAt: 0n });
  }

  private async removeCopy(state: MetadataState): Promise<void> {
    const { cluster, history, random } = this.context;
    const { shard } = random.pick(allShards(state));
    if (shard.owners.length <= this.fewestOwners || shard.move !== undefined) return;
    history.ownerCounts.add(shard.owners.length - 1);
    const order = { shard: shard.id, node: random.pick(shard.owners), isNodeDown: false, force: false, startedAt: 0n };
    await cluster.propose({ kind: 'removeShardCopy', ...order });
  }

  private async cancel(state: MetadataState): Promise<void> {
    const { cluster, history } = this.context;
    const shard = allShards(state).find((location) => location.shard.move !== undefined)?.shard;
    if (shard === undefined) return;
    history.ownerCounts.add(shard.owners.length).add(shard.owners.length + 1);
    await cluster.propose({ kind: 'cancelMove', shard: shard.id, to: shard.move?.to });
  }

  /** A run that began with a spare copy may lose a disk, and so keeps one. */
  private get fewestOwners(): number {
    return Math.min(2, this.context.scenario.replicas);
  }
}
