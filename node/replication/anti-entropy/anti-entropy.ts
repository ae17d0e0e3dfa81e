import { Supervisor } from '../../../shared/actor/supervisor.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { isShardDropped } from '../../../shared/metadata/lookup.ts';
import { RepairStore } from '../../storage/repair/repair-store.ts';
import { NotOwnerError, ownersOf } from '../ownership.ts';
import { Checker } from './checker.ts';
import { type AntiEntropyParts, type Context, Counters, createPacers } from './context.ts';
import { MoveTransfers } from './move-transfers.ts';
import { Pair } from './pair.ts';
import { RepairQueue, type RepairStatus } from './repair-queue.ts';
import { keepScrubbing } from './scrubber.ts';
import { answerPeers } from './serve.ts';
import type { AntiEntropySettings } from './settings.ts';
import { type RunningCopy, Transfers } from './transfers.ts';

const SWEEP_INTERVAL_MS = 60_000;
/** Keeps a `check-interval` of zero from making a busy loop. */
const SHORTEST_CHECK_INTERVAL_MS = 100;

/** Keeps this node's copies equal to the other owners'. In each operation, the other node must own the shard. */
export class AntiEntropy {
  /** Gives snapshots of a shard's files. */
  readonly files: Pick<RepairStore, 'snapshot'>;
  readonly forMoves: MoveTransfers;
  private readonly context: Context;
  private readonly supervisor: Supervisor;
  private readonly transfers: Transfers;
  private readonly queue: RepairQueue;
  private readonly stopping = new AbortController();
  private readonly undo: (() => void)[];

  constructor(parts: AntiEntropyParts, settings: AntiEntropySettings, moveBytesPerSecond: number) {
    const { host, metadata, store } = parts;
    const repairStore = new RepairStore(store);
    const counters = new Counters();
    const pacers = createPacers(host.clock, settings['max-throughput'], moveBytesPerSecond);
    this.context = { ...parts, settings, repairStore, counters, pacers };
    this.files = repairStore;
    this.supervisor = new Supervisor(host);
    this.transfers = new Transfers(this.context);
    this.forMoves = new MoveTransfers(this.context, this.transfers);
    this.queue = new RepairQueue(this.context, this.transfers);
    this.undo = [
      ...answerPeers(this.context, this.stopping.signal),
      metadata.onChange(() => this.queue.noteMetadata()),
      metadata.liveness.onChange((_, up) => (up ? this.queue.hurry() : undefined)),
      host.stats.register('ae', {}, () => ({ ...counters, ...repairStore.counts })),
    ];
    this.supervisor.run('repair-queue', (signal) => this.queue.run(signal));
    this.supervisor.repeat('repair-sweep', SWEEP_INTERVAL_MS, () =>
      repairStore.sweep((shard) => isShardDropped(metadata.state, shard)),
    );
    if (settings.enabled) this.startDuties();
  }

  /** Gives this node's copy what the other held when the call began. */
  async pull(shard: ShardId, peer: NodeId, signal: AbortSignal): Promise<void> {
    const pair = new Pair(this.context, shard, peer, signal);
    await this.transfers.exchange(pair, await pair.compare(), 'pull only');
  }

  /**
   * Queues a repair with all the other owners, whatever `enabled` and `auto-repair-missing` say. If there are none, it
   * accepts the loss and clears the mark.
   */
  repair(shard: ShardId): void {
    const { state, nodeId } = this.context.metadata;
    if (!ownersOf(state, shard).includes(nodeId)) throw new NotOwnerError(shard);
    this.queue.add(shard, 'requested');
  }

  /** Unqueues a repair, unless it is running or a mark calls for it. */
  cancelRepair(shard: ShardId): void {
    this.queue.cancel(shard);
  }

  /** The shards that this node knows to differ or was asked to repair, and the copies that it is fetching. */
  status(): { repairs: RepairStatus[]; copies: RunningCopy[] } {
    return {
      repairs: this.queue.status(),
      copies: Array.from(this.transfers.copies.values(), (copy) => ({ ...copy })),
    };
  }

  /** Call it before replication and the store stop. */
  async stop(): Promise<void> {
    for (const step of this.undo) step();
    this.stopping.abort();
    await this.supervisor.stop();
  }

  private startDuties(): void {
    const { context, supervisor } = this;
    const checker = new Checker(context, this.queue);
    const intervalMs = Math.max(SHORTEST_CHECK_INTERVAL_MS, context.settings['check-interval']);
    supervisor.repeat('replica-check', intervalMs, (signal) => checker.checkAll(signal));
    if (context.settings['scrub-interval'] > 0) supervisor.run('scrub', (signal) => keepScrubbing(context, signal));
  }
}
