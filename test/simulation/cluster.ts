import { Coordinator } from '../../coordinator/coordinator.ts';
import { MemoryStream } from '../../coordinator/log/memory-stream.ts';
import { planMoves } from '../../coordinator/rebalance/planner.ts';
import { precreationSettings, retentionSettings } from '../../coordinator/settings.ts';
import { type NodeSettings, nodeSettings } from '../../node/settings.ts';
import { defaultsOf } from '../../shared/config/fields.ts';
import { resolveConfig } from '../../shared/config/resolve.ts';
import type { Command } from '../../shared/metadata/commands.ts';
import { unsettledShards } from '../../shared/metadata/moves.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';
import type { SeededRandom } from '../support/seeded-random.ts';
import { VirtualClock } from '../support/virtual-clock.ts';
import { Machine, type Service, type World } from './machine.ts';
import { SimulatedNetwork } from './network.ts';
import { profileOf, SimulatedNode } from './node.ts';
import { DATABASE, GROUP_SECONDS } from './workload.ts';

const POLL_MS = 20;
const WAIT_LIMIT_MS = 120_000;

/** Settings as they would be written in a configuration file, by section. */
export type Overrides = Readonly<Record<string, Readonly<Record<string, string | number | boolean>>>>;

export interface ClusterShape {
  readonly nodes: number;
  readonly coordinators: number;
  readonly replicas: number;
  readonly settings: Overrides;
}

/** Production coordinators and data nodes in one process, on a virtual clock, network and disks. */
export class SimulatedCluster implements World {
  readonly clock = new VirtualClock();
  readonly network: SimulatedNetwork;
  /** Stands in for JetStream. */
  readonly stream = new MemoryStream();
  readonly coordinators: Machine<Coordinator>[];
  readonly nodes: SimulatedNode[];
  readonly machines: Machine<Service>[];
  /** Every request, fault and log line, in order. Equal seeds give equal transcripts. */
  readonly transcript: string[] = [];
  private readonly settings: NodeSettings;
  private addedNodes = 0;

  constructor(
    private readonly shape: ClusterShape,
    readonly random: SeededRandom,
  ) {
    this.settings = resolveSettings(shape.settings);
    this.network = new SimulatedNetwork(this.clock, random.fork());
    this.coordinators = Array.from({ length: shape.coordinators }, (_, index) => this.coordinator(`c${index + 1}`));
    this.nodes = Array.from(
      { length: shape.nodes },
      (_, index) => new SimulatedNode(this, `n${index + 1}`, this.settings),
    );
    this.machines = [...this.coordinators, ...this.nodes];
  }

  note(source: string, text: string): void {
    this.transcript.push(`${(this.clock.monotonicMs() / 1000).toFixed(6).padStart(11)} ${source.padEnd(6)} ${text}`);
  }

  /** Starts every machine, and creates the database. */
  async start(): Promise<void> {
    for (const machine of this.machines) machine.start();
    await this.until('every node to join', () =>
      this.nodes.every((node) => node.service?.metadata.state.nodes.length === this.nodes.length),
    );
    await this.nodes[0].query(
      `CREATE DATABASE ${DATABASE} WITH REPLICATION ${this.shape.replicas} SHARD DURATION ${GROUP_SECONDS}s`,
    );
  }

  /** As the most advanced coordinator has it. Throws if none is running. */
  get state(): MetadataState {
    const states = this.coordinators.flatMap(({ service }) => service?.state ?? []);
    return states.reduce((best, state) => (state.index > best.index ? state : best));
  }

  /** Starts a new data node, and returns at once. */
  addNode(): SimulatedNode {
    const node = new SimulatedNode(this, `n${this.shape.nodes + ++this.addedNodes}`, this.settings);
    this.nodes.push(node);
    this.machines.push(node);
    node.start();
    return node;
  }

  /** Takes a node out of service, as its operator would once the cluster has removed it. */
  retire(node: SimulatedNode): void {
    node.retire();
    this.nodes.splice(this.nodes.indexOf(node), 1);
    this.machines.splice(this.machines.indexOf(node), 1);
  }

  /** Does what an admin command would. */
  propose(command: Command): Promise<void> {
    const coordinator = this.coordinators.find(({ service }) => service !== undefined) ?? this.coordinators[0];
    return coordinator.call((service) => service.propose(command));
  }

  /** Waits until no move is planned or under way, and no copy is surplus. */
  async rebalanced(limitMs = WAIT_LIMIT_MS): Promise<void> {
    const endMs = this.clock.monotonicMs() + limitMs;
    for (;;) {
      const { state } = this;
      const unsettled = unsettledShards(state).map(({ shard: { id, move, surplus } }) => [id, move?.phase, surplus]);
      const left = unsettled.length > 0 ? unsettled : (await planMoves(state, async () => undefined)).moves;
      if (left.length === 0 && !state.nodes.some((node) => node.isDraining)) return;
      if (this.clock.monotonicMs() > endMs) throw new Error(`rebalancing is stuck at ${JSON.stringify(left)}`);
      await this.clock.sleep(10 * POLL_MS);
    }
  }

  /** Lets virtual time pass until `condition` holds. */
  async until(what: string, condition: () => boolean, limitMs = WAIT_LIMIT_MS): Promise<void> {
    const endMs = this.clock.monotonicMs() + limitMs;
    while (!condition()) {
      if (this.clock.monotonicMs() > endMs) throw new Error(`gave up after ${limitMs} ms of waiting for ${what}`);
      await this.clock.sleep(POLL_MS);
    }
  }

  /** Waits until every process runs, no hint is queued, and every node has the same metadata. */
  settle(): Promise<void> {
    const { nodes, machines } = this;
    return this.until('hints to drain and metadata to agree', () => {
      if (!machines.every((machine) => machine.service !== undefined)) return false;
      const indexes = new Set(nodes.map((node) => node.running.metadata.state.index));
      return indexes.size === 1 && nodes.every((node) => node.running.replication.lag.ownDebts.byNode.size === 0);
    });
  }

  private coordinator(name: string): Machine<Coordinator> {
    return new Machine(this, name, (host, rpc) =>
      Coordinator.start({
        host,
        rpc,
        stream: this.stream,
        settings: this.settings.meta,
        rebalance: this.settings.rebalance,
        retention: defaultsOf(retentionSettings),
        precreation: defaultsOf(precreationSettings),
        ...profileOf(name),
      }),
    );
  }
}

function resolveSettings(overrides: Overrides): NodeSettings {
  const assignments = Object.entries(overrides).flatMap(([section, values]) =>
    Object.entries(values).map(([key, value]) => ({ section, key, value, source: key })),
  );
  return resolveConfig(nodeSettings, assignments);
}
