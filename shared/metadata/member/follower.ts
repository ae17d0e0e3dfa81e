import type { Actor } from '../../actor/actor.ts';
import type { Supervisor } from '../../actor/supervisor.ts';
import type { Host } from '../../host/host.ts';
import type { Peer } from '../../rpc/peer.ts';
import type { Rpc } from '../../rpc/rpc.ts';
import { framesOf, type LocalCopy } from '../log/local-copy.ts';
import { outranks, type Position, positionOf, type Snapshot } from '../log/position.ts';
import { decodeEntry, decodeSnapshot, type Entry, encodeSnapshot } from '../log/records.ts';
import type { MetadataState } from '../state.ts';
import type { Heartbeats } from './heartbeats.ts';
import { Listeners } from './listeners.ts';
import { ADVANCE, FETCH, type FetchReply } from './protocol.ts';

const MAILBOX_UPDATES = 64;

type Update =
  | { readonly kind: 'entries'; readonly entries: readonly Entry[] }
  | { readonly kind: 'snapshot'; readonly snapshot: Snapshot; readonly forked: boolean };

export interface FollowerParts {
  readonly host: Host;
  readonly rpc: Rpc;
  readonly supervisor: Supervisor;
  readonly heartbeats: Heartbeats;
  readonly copy: LocalCopy;
  /** Whether a copy of this cluster may be followed. */
  acceptsCluster(clusterId: string): boolean;
  /** Throws if `next` must not take the place of `current`. */
  checkSnapshot(current: MetadataState, next: MetadataState): void;
}

/** Keeps the local copy level with the best one in reach, and lets other processes do the same from it. */
export class Follower {
  readonly listeners: Listeners<[state: MetadataState, previous: MetadataState]>;
  readonly counters = { snapshotsInstalled: 0, forksAbandoned: 0 };
  /** The copy's head, as the listeners have been told of it. */
  head: Snapshot;
  private readonly writer: Actor<Update>;
  private readonly fetches = new Map<Peer, Promise<void>>();
  /** Resolves when the listeners have dealt with every change so far. */
  private settled: Promise<unknown> = Promise.resolve();
  private isChasing = false;

  constructor(private readonly parts: FollowerParts) {
    this.head = parts.copy.head;
    this.listeners = new Listeners(parts.host.log);
    this.writer = parts.supervisor.spawn<Update>({
      kind: 'metadata-copy',
      capacity: MAILBOX_UPDATES,
      start: () => ({ receive: (update) => this.write(update) }),
      // The copy mends its own file after a failed write.
      isRefusal: () => true,
    });
  }

  /** Returns the function that stops serving peers. */
  start(): () => void {
    const { rpc, heartbeats } = this.parts;
    const undo = [
      rpc.handle(FETCH, (position) => this.serve(position)),
      rpc.handle(ADVANCE, (position, { caller }) => this.reach(position, caller).then(() => null)),
      heartbeats.listeners.add(({ alive, position, address }) => alive && this.chase(position, address)),
    ];
    return () => {
      for (const step of undo) step();
    };
  }

  get position(): Position {
    return positionOf(this.head);
  }

  isBehind(position: Position): boolean {
    return outranks(position, this.position) && this.parts.acceptsCluster(position.clusterId);
  }

  /** Durably adds those of `entries` that continue the copy. */
  append(entries: readonly Entry[]): Promise<void> {
    return this.writer.ask({ kind: 'entries', entries });
  }

  /** Resolves once the copy is no longer behind `position`, which `source` has, and the listeners have finished. */
  async reach(position: Position, source: Peer): Promise<void> {
    // A fetch that is already under way may have been answered before `source` got there.
    if (this.isBehind(position)) await this.fetches.get(source)?.catch(() => undefined);
    if (this.isBehind(position)) await this.fetch(source);
    if (this.isBehind(position)) throw new Error(`${source} did not supply metadata entry ${position.index}`);
    await this.settled;
  }

  /** Catches up with each live process that is known to be ahead, as far as they answer. */
  async reachBest(): Promise<void> {
    const bestFirst = this.parts.heartbeats.alive().sort((a, b) => (outranks(a.position, b.position) ? -1 : 1));
    for (const { position, address } of bestFirst) {
      if (this.isBehind(position)) await this.reach(position, address).catch((error) => this.logFailure(error));
    }
  }

  /** Takes whatever `source` has beyond our copy. */
  fetch(source: Peer): Promise<void> {
    const fetching = this.fetches.get(source) ?? this.download(source).finally(() => this.fetches.delete(source));
    this.fetches.set(source, fetching);
    return fetching;
  }

  private async chase(position: Position, source: Peer): Promise<void> {
    if (this.isChasing || !this.isBehind(position)) return;
    this.isChasing = true;
    await this.fetch(source).catch((error) => this.logFailure(error));
    this.isChasing = false;
  }

  private async download(source: Peer): Promise<void> {
    const { rpc, heartbeats } = this.parts;
    const reply = await heartbeats.whileAlive(source, (signal) => rpc.call(source, FETCH, this.position, { signal }));
    if (reply.kind === 'entries') await this.append(reply.frames.map(decodeEntry));
    else await this.writer.ask({ kind: 'snapshot', snapshot: decodeSnapshot(reply.frame), forked: reply.forked });
  }

  private serve(position: Position): FetchReply {
    if (!outranks(this.position, position)) return { kind: 'entries', frames: [] };
    const entries = position.index === 0 ? 'unknown' : this.parts.copy.entriesAfter(position);
    if (typeof entries !== 'string') return { kind: 'entries', frames: framesOf(entries) };
    return { kind: 'snapshot', frame: encodeSnapshot(this.head), forked: entries === 'forked' };
  }

  private async write(update: Update): Promise<void> {
    const { copy } = this.parts;
    if (update.kind === 'entries') await copy.append(update.entries);
    else await this.install(update.snapshot, update.forked);
    if (copy.head === this.head) return;
    const previous = this.head.state;
    this.head = copy.head;
    this.settled = Promise.all([this.settled, this.listeners.notify(this.head.state, previous)]).then(() => undefined);
  }

  private async install(snapshot: Snapshot, forked: boolean): Promise<void> {
    const { copy, host, checkSnapshot } = this.parts;
    if (!this.isBehind(positionOf(snapshot))) return;
    checkSnapshot(this.head.state, snapshot.state);
    if (forked && this.position.hasNodes) {
      host.log.error({ path: await copy.setAside() }, 'Gave up a forked copy of the metadata');
      this.counters.forksAbandoned++;
    }
    await copy.install(snapshot);
    this.counters.snapshotsInstalled++;
  }

  private logFailure(error: unknown): void {
    this.parts.host.log.info({ error }, 'Cannot catch up on metadata');
  }
}
