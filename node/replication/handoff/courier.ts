import { onAbort } from '../../../shared/abort.ts';
import { Backoff } from '../../../shared/actor/backoff.ts';
import type { QueueFigures } from '../../../shared/cluster/report.ts';
import { messageOf } from '../../../shared/errors.ts';
import { isShardDropped } from '../../../shared/metadata/lookup.ts';
import { ownersOf, type Replica } from '../ownership.ts';
import { Wakeup } from '../wakeup.ts';
import type { Destination } from './destination.ts';
import { Dispatcher, type DispatcherParts } from './dispatcher.ts';
import { sizeOfHints } from './hint-format.ts';
import type { HintQueue } from './queue.ts';
import type { Parcel } from './segment.ts';
import type { QueueCounters } from './statistics.ts';

/** How many requests one queue keeps in flight, so that the network and both disks stay busy. */
const PARCELS_IN_FLIGHT = 4;
/** Keeps an interval of 0 from spinning. */
const SHORTEST_WAIT_MS = 10;

/** How hints are sent: to the node that they were queued for, or to the shard's new owners. */
type Way = 'deliver' | 'forward';
/** What can be done with a queue now. */
type Task = Way | 'hold' | 'discard' | 'abandon';

interface InFlight {
  readonly parcel: Parcel;
  readonly handled: Promise<void>;
}

/** Empties one queue: decides what to do with it and when, and removes the hints that its dispatcher has dealt with. */
export class Courier {
  private readonly dispatcher: Dispatcher;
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
    private readonly parts: DispatcherParts,
    readonly replica: Replica,
    readonly queue: HintQueue,
    private readonly destination: Destination,
    private readonly counters: QueueCounters,
  ) {
    const { host, settings } = parts;
    this.dispatcher = new Dispatcher(parts, replica, destination, counters);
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
      const { node, shard } = this.replica;
      if (this.failure === undefined) host.log.info({ node_id: node, shard_id: shard, error }, 'Hint delivery failed');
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
    else await this.drain(task, signal);
    await this.queue.trim();
  }

  private async replaceByMark(): Promise<void> {
    const reason = 'hints were purged';
    await this.dispatcher.markForRepair(reason);
    this.headMicros = undefined;
    await this.queue.clear();
    // A repair that began on the first mark would miss the hints that were queued after it.
    await this.dispatcher.markForRepair(reason);
  }

  /** Hands over parcels under a sliding window, and removes them in order. */
  private async drain(way: Way, signal: AbortSignal): Promise<void> {
    const window: InFlight[] = [];
    let last: Parcel | undefined;
    this.headMicros = undefined;
    for (;;) {
      signal.throwIfAborted();
      const parcel = window.length < PARCELS_IN_FLIGHT ? await this.start(last, way, signal) : undefined;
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
  private start(after: Parcel | undefined, way: Way, signal: AbortSignal): Promise<InFlight | undefined> {
    return new Promise((resolve, reject) => {
      const handled: Promise<void> = this.destination.requests.run(async () => {
        const parcel = await this.queue.read(this.parts.settings['batch-size'], after);
        resolve(parcel && { parcel: { ...parcel, hints: [], damage: undefined }, handled });
        const hints = parcel ? await this.dispatcher.usableHints(parcel, signal) : [];
        if (hints.length > 0) await this.dispatcher[way](hints, signal);
      }, signal);
      handled.catch(reject);
    });
  }

  /** Removes expired hints from the head of the queue. */
  private async purge(signal: AbortSignal): Promise<void> {
    while (this.headMicros === undefined || this.dispatcher.isExpired(this.headMicros)) {
      this.headMicros = undefined;
      const isDone = await this.destination.requests.run(async () => {
        const parcel = await this.queue.read(this.parts.settings['batch-size']);
        if (parcel === undefined) return true;
        const fresh = parcel.hints.findIndex((hint) => !this.dispatcher.isExpired(hint.queuedAtMicros));
        const stale = fresh < 0 ? parcel : firstHints(parcel, fresh);
        await this.dispatcher.usableHints(stale, signal);
        if (fresh !== 0) await this.queue.remove(stale);
        this.headMicros = parcel.hints[fresh]?.queuedAtMicros;
        return false;
      }, signal);
      if (isDone) return;
      signal.throwIfAborted();
    }
  }
}

function firstHints(parcel: Parcel, count: number): Parcel {
  const restBytes = sizeOfHints(parcel.hints.slice(count));
  return { ...parcel, hints: parcel.hints.slice(0, count), end: parcel.end - restBytes };
}
