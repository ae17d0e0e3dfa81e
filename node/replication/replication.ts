import { join } from 'node:path';
import { Supervisor } from '../../shared/actor/supervisor.ts';
import { followMetadata } from './catalog.ts';
import type { NodeParts } from './context.ts';
import { Handoff } from './handoff/handoff.ts';
import { Lag } from './lag/lag.ts';
import type { PointWriter } from './point-writer.ts';
import { Router } from './read/router.ts';
import type { HandoffSettings, WriteSettings } from './settings.ts';
import type { ShardRouter } from './shard-router.ts';
import { ClusterStatistics, WriteStatistics } from './statistics.ts';
import { WriteJoiner } from './write/joiner.ts';
import { Links } from './write/link.ts';
import { Receiver } from './write/receiver.ts';
import { ShardWriter } from './write/shard-writer.ts';
import { Writer } from './write/writer.ts';

export interface ReplicationOptions {
  /** The node's data directory. */
  readonly directory: string;
  readonly write: WriteSettings;
  readonly handoff: HandoffSettings;
}

export interface Replication {
  readonly writer: PointWriter;
  readonly router: ShardRouter;
  /** Which replicas are behind, and the repair marks that anti-entropy works off. */
  readonly lag: Lag;
  readonly handoff: Handoff;
  /** Says that a move has brought writes, which later ones must not lose to. */
  noteImport(): void;
  /** Call it after the last write has settled, and before the store and the metadata replica stop. */
  stop(): Promise<void>;
}

/** Registers this node's RPC handlers, and resumes the hints and repair marks of earlier runs. */
export async function startReplication(parts: NodeParts, options: ReplicationOptions): Promise<Replication> {
  const { host } = parts;
  const context = { ...parts, supervisor: new Supervisor(host) };
  const statistics = { write: new WriteStatistics(), cluster: new ClusterStatistics() };
  const receiver = new Receiver(parts, statistics.cluster);
  const links = new Links(parts, receiver, options.write);
  const lag = new Lag(context, join(options.directory, 'repair-marks'), options.write['replica-wait']);
  const { marks } = lag;
  const handoff = new Handoff(context, {
    directory: options.handoff.dir || join(options.directory, 'hh'),
    settings: options.handoff,
    marks,
    onOwedChange: (replica, isOwed) => lag.ownDebts.change(replica, isOwed),
    reached: (node) => links.to(node).heardFrom(),
  });
  const router = new Router({ ...parts, lag }, statistics.cluster);
  const shardWriter = new ShardWriter({
    ...parts,
    links,
    handoff,
    marks,
    statistics: statistics.write,
    settings: options.write,
  });

  const undo = [links.stop, (): void => router.stop()];
  const stop = async (): Promise<void> => {
    for (const step of undo) step();
    await handoff.stop();
    await context.supervisor.stop();
  };
  try {
    undo.push(followMetadata(context), await marks.start());
    await handoff.start();
  } catch (error) {
    await stop();
    throw error;
  }
  undo.push(
    ...receiver.answerPeers(),
    ...lag.start(),
    host.stats.register('write', {}, () => ({ ...statistics.write })),
    host.stats.register('cluster', {}, () => ({ ...statistics.cluster })),
  );
  const writer = new Writer(parts, new WriteJoiner(parts, shardWriter), statistics.write, options.write);
  return { writer, noteImport: () => receiver.noteImport(), router, lag, handoff, stop };
}
