import { onAbort } from '../../../shared/abort.ts';
import { Backoff } from '../../../shared/actor/backoff.ts';
import type { QueueFigures } from '../../../shared/cluster/report.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { NodeId } from '../../../shared/ids.ts';
import { isShardDropped } from '../../../shared/metadata/lookup.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import type { NodeParts } from '../context.ts';
import type { RepairMarks } from '../lag/repair-marks.ts';
import { ownersOf, type Replica } from '../ownership.ts';
import { senderOf } from '../sender.ts';
import { type HandoffSettings, limitOf } from '../settings.ts';
import { Wakeup } from '../wakeup.ts';
import { DELIVER_HINTS } from '../write/protocol.ts';
import type { Destination } from './destination.ts';
import { encodeHint, type Hint, sizeOfHint } from './hint-format.ts';
import type { Quarantine } from './quarantine.ts';
import type { HintQueue } from './queue.ts';
import type { Parcel } from './segment.ts';
import type { QueueCounters } from './statistics.ts';

/** How many requests one queue keeps in flight, so that the network and both disks stay busy. */
const PARCELS_IN_FLIGHT = 4;
/** Keeps an interval of 0 from spinning. */
const SHORTEST_WAIT_MS = 10;

export interface CourierParts extends NodeParts {
  readonly settings: HandoffSettings;
  readonly marks: RepairMarks;
  readonly quarantine: Quarantine;
  /** Queues a hint for another owner. Returns why not, if it cannot. */
  requeue(replica: Replica, hint: Hint): Promise<string | undefined>;
  /** Called when a node has answered. */
  reached(node: NodeId): void;
}

/** What can be done with a queue now. */
type Task = 'deliver' | 'hold' | 'forward' | 'discard' | 'abandon';

interface InFlight {
  readonly parcel: Parcel;
  readonly handled: Promise<void>;
}

/** Empties one queue. A hint leaves it only once it is stored, queued elsewhere or replaced by a repair mark. */
export class Courier {
  private readonly wakeup: Wakeup;
  private readonly backoff: Backoff;
  /** Why the last pass failed, if it did. */
  private failure: string | undefined;
  /** Each is given the outcome of the next `abandon` task. */
  private readonly abandoners: ((outcome: Promise<void>) => void)[] = [];
  private task: Task = 'deliver';
  private pass: AbortController | undefined;
  /** When the first hint was queued, if that is known, so that a queue on hold need not be read. */
  private headMicros: number | undefined;

  constructor(
    private readonly parts: CourierParts,
    readonly replica: Replica,
    readonly queue: HintQueue,
    private readonly destination: Destination,
    private readonly counters: QueueCounters,
  ) {
    const { host, settings } = parts;
    this.wakeup = new Wakeup(host.clock);
    this.backoff = new Backoff(host.random, settings['retry-interval'], settings['retry-max-interval']);
  }

  /** Says that an append has ended. */
  appended(): void {
    if (this.failure === undefined && (this.task !== 'hold' || this.queue.segmentCount === 0)) this.wakeup.wake();
  }

  /** Says that the node has come up or gone down: whatever is in flight to it is void, and so is the backoff. */
  restart(): void {
    this.backoff.reset();
    this.pass?.abort();
    this.wakeup.wake();
  }

  /** Says that metadata has changed. */
  reconsider(): void {
    if (this.currentTask() !== this.task) this.restart();
  }

  /** Says that the node has just stored a live write, so a backoff may be cut short. */
  encourage(): void {
    if (this.failure !== undefined) this.wakeup.wake();
  }

  /** Gives up every hint in the queue, and marks the replica for repair instead. */
  abandon(): Promise<void> {
    const abandoned = new Promise<void>((resolve) => this.abandoners.push(resolve));
    this.restart();
    return abandoned;
  }

  describe(): QueueFigures {
    const error = this.task === 'hold' ? null : (this.failure ?? null);
    const activity = this.task === 'hold' ? 'waiting' : this.task === 'forward' ? 'forwarding' : 'delivering';
    const state = error === null ? activity : 'failing';
    return { shard: this.replica.shard, queueBytes: this.queue.queueBytes, state, error };
  }

  /** Calls `retire`, and returns, when the queue is empty and no append is under way. */
  async run(signal: AbortSignal, retire: () => void): Promise<void> {
    const { queue } = this;
    for (;;) {
      const waitMs = await this.work(signal);
      if (queue.segmentCount === 0 && queue.pendingCount === 0 && this.abandoners.length === 0) return retire();
      await this.wakeup.wait(Math.max(waitMs, SHORTEST_WAIT_MS), signal);
    }
  }

  /** One pass over the queue. Returns how long to rest if it is not empty. */
  private async work(stopping: AbortSignal): Promise<number> {
    const { host, settings } = this.parts;
    const pass = new AbortController();
    stopping.throwIfAborted();
    const unlink = onAbort(stopping, () => pass.abort());
    this.pass = pass;
    this.task = this.currentTask();
    try {
      await this.perform(this.task, pass.signal);
      this.failure = undefined;
      return settings['purge-interval'];
    } catch (error) {
      if (pass.signal.aborted) return 0;
      if (this.failure === undefined) host.log.info({ ...this.logFields(), error }, 'Hint delivery failed');
      this.failure = messageOf(error);
      this.counters.writeNodeReqFail++;
      const waitMs = this.backoff.nextMs();
      // Live writes may cut a backoff short, but not make deliveries fail as often as they arrive.
      const floorMs = Math.min(waitMs, settings['retry-interval']);
      await host.clock.sleep(floorMs, pass.signal).catch(() => undefined);
      return waitMs - floorMs;
    } finally {
      unlink();
      pass.abort();
    }
  }

  private currentTask(): Task {
    const { state, liveness } = this.parts.metadata;
    const { node, shard } = this.replica;
    if (this.abandoners.length > 0) return 'abandon';
    if (isShardDropped(state, shard)) return 'discard';
    const owners = ownersOf(state, shard);
    if (owners.includes(node)) return liveness.isUp(node) ? 'deliver' : 'hold';
    return owners.length > 0 ? 'forward' : 'hold';
  }

  private async perform(task: Task, signal: AbortSignal): Promise<void> {
    if (task === 'discard') return this.queue.clear();
    if (task === 'abandon') {
      const cleared = this.replaceByMark();
      for (const resolve of this.abandoners.splice(0)) resolve(cleared);
      // Hints may come meanwhile.
      this.wakeup.wake();
      return cleared;
    }
    if (task === 'hold') await this.purge(signal);
    else await this.drain(signal, task === 'forward' ? this.forward : this.deliver);
    await this.queue.trim();
  }

  private async replaceByMark(): Promise<void> {
    const reason = 'hints were purged';
    await this.markForRepair(reason);
    this.headMicros = undefined;
    await this.queue.clear();
    // A repair that began on the first mark would miss the hints that were queued after it.
    await this.markForRepair(reason);
  }

  /** Hands over parcels under a sliding window, and removes them in order. */
  private async drain(
    signal: AbortSignal,
    handOver: (hints: readonly Hint[], signal: AbortSignal) => Promise<void>,
  ): Promise<void> {
    const window: InFlight[] = [];
    let last: Parcel | undefined;
    this.headMicros = undefined;
    for (;;) {
      signal.throwIfAborted();
      const parcel = window.length < PARCELS_IN_FLIGHT ? await this.start(last, signal, handOver) : undefined;
      if (parcel !== undefined) {
        window.push(parcel);
        last = parcel.parcel;
        continue;
      }
      const oldest = window.shift();
      if (oldest === undefined) return;
      await oldest.handled;
      await this.queue.remove(oldest.parcel);
      this.backoff.reset();
      this.failure = undefined;
    }
  }

  /** Reads the next parcel and sets it going. It holds one of the node's request slots, and so bounded memory. */
  private start(
    after: Parcel | undefined,
    signal: AbortSignal,
    handOver: (hints: readonly Hint[], signal: AbortSignal) => Promise<void>,
  ): Promise<InFlight | undefined> {
    return new Promise((resolve, reject) => {
      const handled: Promise<void> = this.destination.requests.run(async () => {
        const parcel = await this.queue.read(this.parts.settings['batch-size'], after);
        resolve(parcel && { parcel: { ...parcel, hints: [], damage: undefined }, handled });
        const hints = parcel ? await this.usableHints(parcel, signal) : [];
        if (hints.length > 0) await handOver(hints, signal);
      }, signal);
      handled.catch(reject);
    });
  }

  /** Removes expired hints from the head of the queue. */
  private async purge(signal: AbortSignal): Promise<void> {
    while (this.headMicros === undefined || this.isExpired(this.headMicros)) {
      this.headMicros = undefined;
      const isDone = await this.destination.requests.run(async () => {
        const parcel = await this.queue.read(this.parts.settings['batch-size']);
        if (parcel === undefined) return true;
        const fresh = parcel.hints.findIndex((hint) => !this.isExpired(hint.queuedAtMicros));
        const stale = fresh < 0 ? parcel : firstHints(parcel, fresh);
        await this.usableHints(stale, signal);
        if (fresh !== 0) await this.queue.remove(stale);
        this.headMicros = parcel.hints[fresh]?.queuedAtMicros;
        return false;
      }, signal);
      if (isDone) return;
      signal.throwIfAborted();
    }
  }

  /** Leaves out what is damaged or too old, having marked the replica for repair. */
  private async usableHints({ hints, damage }: Parcel, signal: AbortSignal): Promise<readonly Hint[]> {
    if (damage !== undefined) await this.setAside([damage.bytes], damage.reason, signal);
    const fresh = hints.filter((hint) => !this.isExpired(hint.queuedAtMicros));
    if (fresh.length < hints.length) {
      await this.markForRepair('hints passed max-age');
      this.counters.writeExpired += hints.length - fresh.length;
    }
    return fresh;
  }

  private readonly deliver = async (hints: readonly Hint[], signal: AbortSignal): Promise<void> => {
    const { rpc, metadata } = this.parts;
    const { node, shard } = this.replica;
    const bytes = hints.reduce((sum, hint) => sum + sizeOfHint(hint), 0);
    await this.destination.pace(bytes, signal);
    const request = { shard, sender: senderOf(metadata), frames: hints.map((hint) => hint.frame) };
    const { invalid } = await rpc.call(nodePeer(node), DELIVER_HINTS, request, { signal });
    this.parts.reached(node);
    for (const { index, reason } of invalid) await this.setAside(encodeHint(hints[index]), reason, signal);
    const stored = hints.filter((_, index) => !invalid.some((entry) => entry.index === index));
    this.counters.bytesRead += bytes;
    this.counters.writeNodeReq += stored.length;
    this.counters.writeNodeReqPoints += stored.reduce((sum, hint) => sum + hint.rows, 0);
  };

  /**
   * The shard has moved. Which owner took this node's place is not recorded, and a repeat is harmless, so all get it.
   * They most likely have these writes, and a queue would make them count as behind, so that is the last resort.
   */
  private readonly forward = async (hints: readonly Hint[], signal: AbortSignal): Promise<void> => {
    const { rpc, metadata } = this.parts;
    const { shard } = this.replica;
    await this.destination.pace(
      hints.reduce((sum, hint) => sum + sizeOfHint(hint), 0),
      signal,
    );
    const request = { shard, sender: senderOf(metadata), frames: hints.map((hint) => hint.frame) };
    const forwardTo = async (node: NodeId): Promise<void> => {
      const call = metadata.liveness.isUp(node)
        ? rpc.call(nodePeer(node), DELIVER_HINTS, request, { signal })
        : undefined;
      if ((await call?.catch(() => undefined))?.invalid.length === 0) return;
      signal.throwIfAborted();
      for (const hint of hints) {
        const refusal = await this.parts.requeue({ node, shard }, hint);
        if (refusal !== undefined) await this.parts.marks.add({ node, shard }, refusal);
      }
    };
    await Promise.all(ownersOf(this.parts.metadata.state, shard).map(forwardTo));
  };

  private async setAside(parts: readonly Uint8Array[], reason: string, signal: AbortSignal): Promise<void> {
    await this.markForRepair('a hint could not be applied');
    // The repair mark is what keeps the data safe, so a full disk must not block the queue here.
    const path = await this.parts.quarantine
      .keep(this.replica, parts, signal)
      .catch((error) => `not kept: ${messageOf(error)}`);
    this.counters.writeDropped++;
    this.parts.host.log.warn({ ...this.logFields(), reason, path }, 'Hint quarantined');
  }

  private async markForRepair(reason: string): Promise<void> {
    const { node, shard } = this.replica;
    const owners = ownersOf(this.parts.metadata.state, shard);
    const lacking = owners.includes(node) ? [node] : owners;
    await Promise.all(lacking.map((owner) => this.parts.marks.add({ node: owner, shard }, reason)));
  }

  private isExpired(queuedAtMicros: number): boolean {
    return this.parts.host.clock.wallMicros() - queuedAtMicros > limitOf(this.parts.settings['max-age']) * 1000;
  }

  private logFields(): Record<string, number> {
    return { node_id: this.replica.node, shard_id: this.replica.shard };
  }
}

function firstHints(parcel: Parcel, count: number): Parcel {
  const restBytes = parcel.hints.slice(count).reduce((sum, hint) => sum + sizeOfHint(hint), 0);
  return { ...parcel, hints: parcel.hints.slice(0, count), end: parcel.end - restBytes };
}
