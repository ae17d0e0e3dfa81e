import { MemoryStream } from '../../../coordinator/log/memory-stream.ts';
import { writeFileAtomically } from '../../../shared/host/atomic-file.ts';
import type { Command } from '../../../shared/metadata/commands.ts';
import type { MetadataState } from '../../../shared/metadata/state.ts';
import { MemoryDisk } from '../../support/memory-disk.ts';
import {
  type MetadataClusterOptions,
  type ProcessOptions,
  type RunningCluster,
  startMetadataCluster,
  type TestCoordinator,
  type TestNode,
  type TestProcess,
} from '../../support/metadata-cluster.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

/** A cluster in virtual time. Each method lets as much of it pass as the step takes. */
export interface VirtualCluster extends RunningCluster {
  readonly clock: VirtualClock;
  readonly stream: MemoryStream;
  propose(node: TestNode, command: Command): Promise<void>;
  startNode(name: string, options?: ProcessOptions): Promise<TestNode>;
  /** Kills it, if it is running, and starts it on the same disk. */
  restartNode(node: TestNode): Promise<TestNode>;
  restartCoordinator(coordinator: TestCoordinator): Promise<TestCoordinator>;
}

export async function virtualCluster(
  nodes: number,
  coordinators = 1,
  options: Omit<MetadataClusterOptions, 'clock' | 'stream'> & { clock?: VirtualClock } = {},
): Promise<VirtualCluster> {
  const { clock = new VirtualClock() } = options;
  const stream = new MemoryStream();
  const running = await startMetadataCluster({ ...options, nodes, coordinators, clock, stream });
  const { cluster } = running;
  return {
    ...{ ...running, clock, stream },
    propose: (node, command) => clock.run(node.replica.propose(command)),
    startNode: (name, process) => clock.run(cluster.startNode(name, process)),
    restartNode: (node) => clock.run(cluster.startNode(node.name, { disk: node.kill() })),
    restartCoordinator: (member) => clock.run(cluster.startCoordinator(member.name, { disk: member.kill() })),
  };
}

export function databaseNames(state: MetadataState): string[] {
  return state.databases.map(({ name }) => name);
}

export function messagesOf(process: TestProcess): string[] {
  return process.host.logged.map(({ msg }) => msg);
}

/** The files of a member's directory, as a backup or a cloned machine would hold them. */
export async function cloneDisk(source: TestProcess): Promise<MemoryDisk> {
  const disk = new MemoryDisk();
  await disk.makeDirectory('/data/meta');
  for (const path of ['/data/meta/identity', '/data/meta/log']) {
    await writeFileAtomically(disk, path, await source.disk.readFile(path));
  }
  return disk;
}
