/** Real coordinators and metadata replicas in one process, on the in-memory transport, stream and disks. */
import { onTestFinished } from 'vitest';
import { Coordinator } from '../../coordinator/coordinator.ts';
import type { DutySettings } from '../../coordinator/duties/duties.ts';
import { MemoryStream } from '../../coordinator/log/memory-stream.ts';
import { precreationSettings, retentionSettings } from '../../coordinator/settings.ts';
import { defaultsOf } from '../../shared/config/fields.ts';
import type { Clock } from '../../shared/host/clock.ts';
import { SystemClock } from '../../shared/host/system/clock.ts';
import { HybridClock } from '../../shared/hybrid-clock.ts';
import type { MemberOptions } from '../../shared/metadata/member/membership.ts';
import { NodeReplica } from '../../shared/metadata/node-replica.ts';
import { type MetaSettings, metaSettings } from '../../shared/metadata/settings.ts';
import { rebalanceSettings } from '../../shared/rebalance/settings.ts';
import { createRpc } from '../../shared/rpc/endpoint.ts';
import type { Rpc } from '../../shared/rpc/rpc.ts';
import type { LogStream } from '../../shared/transport/log-stream.ts';
import { MemoryNetwork } from '../../shared/transport/memory.ts';
import { type TestHost, testHost } from './host.ts';
import { MemoryDisk } from './memory-disk.ts';
import { SeededRandom } from './seeded-random.ts';
import { ProcessClock, VirtualClock } from './virtual-clock.ts';

export interface MetadataClusterOptions extends Partial<DutySettings> {
  /** The real clock by default. With a `VirtualClock`, each process gets its own view of it. */
  readonly clock?: Clock;
  readonly network?: MemoryNetwork;
  readonly stream?: LogStream;
  readonly seed?: number;
}

export interface ProcessOptions {
  /** A new, empty one by default. */
  readonly disk?: MemoryDisk;
  readonly settings?: Partial<MetaSettings>;
  /** Needs a `VirtualClock`. */
  readonly skewMs?: number;
}

export interface TestProcess {
  /** Its connection's name on the network. Its HTTP address is `<name>:8086`. */
  readonly name: string;
  readonly host: TestHost;
  readonly disk: MemoryDisk;
  readonly rpc: Rpc;
  /** Ends it as `kill -9` and a power cut would, and gives the disk for its next run. */
  kill(): MemoryDisk;
  stop(): Promise<void>;
}

export interface TestNode extends TestProcess {
  readonly replica: NodeReplica;
  readonly clock: HybridClock;
}

export interface TestCoordinator extends TestProcess {
  readonly coordinator: Coordinator;
}

/** Everything that it starts is killed when the current test ends. */
export class MetadataCluster {
  readonly clock: Clock;
  readonly network: MemoryNetwork;
  readonly stream: LogStream;
  private readonly random: SeededRandom;

  constructor(private readonly options: MetadataClusterOptions = {}) {
    this.clock = options.clock ?? new SystemClock();
    this.network = options.network ?? new MemoryNetwork();
    this.stream = options.stream ?? new MemoryStream();
    this.random = new SeededRandom(options.seed ?? 1);
  }

  async startCoordinator(name: string, options: ProcessOptions = {}): Promise<TestCoordinator> {
    const { member, run } = this.prepare(name, options);
    const { retention = defaultsOf(retentionSettings), precreation = defaultsOf(precreationSettings) } = this.options;
    // These nodes have no store, and so would never finish a move.
    const rebalance = { ...defaultsOf(rebalanceSettings), enabled: false };
    const coordinator = await Coordinator.start({ ...member, stream: this.stream, retention, precreation, rebalance });
    return { ...run(() => coordinator.stop()), coordinator };
  }

  /** A node that has not joined yet. */
  async openNode(name: string, options: ProcessOptions = {}): Promise<TestNode> {
    const { member, run } = this.prepare(name, options);
    await member.host.disk.makeDirectory('/data');
    const clock = await HybridClock.open(member.host, '/data/clock');
    const replica = await NodeReplica.open({ ...member, clock });
    return { ...run(() => replica.stop()), replica, clock };
  }

  /** A node that has joined and is serving. Nothing listens at its `nodePeer` address yet. */
  async startNode(name: string, options: ProcessOptions = {}): Promise<TestNode> {
    const node = await this.openNode(name, options);
    await node.replica.join();
    node.replica.setServing(true);
    return node;
  }

  private prepare(
    name: string,
    { disk = new MemoryDisk(this.random.fork()), settings, skewMs }: ProcessOptions,
  ): { member: MemberOptions; run(stop: () => Promise<void>): TestProcess } {
    const clock = this.clock instanceof VirtualClock ? this.clock.forProcess(skewMs) : this.clock;
    const host = testHost({ clock, disk, random: this.random.fork() });
    const transport = this.network.connect(name);
    const rpc = createRpc(host, transport);
    const profile = { httpAddress: `${name}:8086`, version: '0.0.0', directory: '/data/meta' };
    const member = { host, rpc, settings: { ...defaultsOf(metaSettings), ...settings }, ...profile };
    const run = (stopMember: () => Promise<void>): TestProcess => {
      const stop = async (): Promise<void> => {
        await stopMember();
        rpc.stop();
        await transport.close();
      };
      const halt = (): void => {
        void transport.close();
        if (clock instanceof ProcessClock) clock.crash();
        else void stop().catch(() => undefined);
      };
      onTestFinished(halt);
      const kill = (): MemoryDisk => {
        halt();
        return disk.restart();
      };
      return { name, host, disk, rpc, stop, kill };
    };
    return { member, run };
  }
}

export interface RunningCluster {
  readonly cluster: MetadataCluster;
  readonly coordinators: TestCoordinator[];
  /** Named `node-1` and so on. Their ids follow those of the coordinators. */
  readonly nodes: TestNode[];
}

/** Starts a cluster and waits until everyone has joined. With a `VirtualClock`, it lets the time pass that this takes. */
export function startMetadataCluster(
  shape: { readonly nodes: number; readonly coordinators?: number } & MetadataClusterOptions,
): Promise<RunningCluster> {
  const starting = start(new MetadataCluster(shape), shape.nodes, shape.coordinators ?? 1);
  return shape.clock instanceof VirtualClock ? shape.clock.run(starting) : starting;
}

async function start(cluster: MetadataCluster, nodeCount: number, coordinatorCount: number): Promise<RunningCluster> {
  const coordinators: TestCoordinator[] = [];
  const nodes: TestNode[] = [];
  while (coordinators.length < coordinatorCount) {
    coordinators.push(await cluster.startCoordinator(`coordinator-${coordinators.length + 1}`));
  }
  const isSettled = ({ coordinator }: TestCoordinator): boolean =>
    coordinator.state.coordinators.length === coordinatorCount && coordinator.state.lease !== undefined;
  while (!coordinators.every(isSettled)) await cluster.clock.sleep(1);
  while (nodes.length < nodeCount) nodes.push(await cluster.startNode(`node-${nodes.length + 1}`));
  await cluster.clock.yield();
  return { cluster, coordinators, nodes };
}
