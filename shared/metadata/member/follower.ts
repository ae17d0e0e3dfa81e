import type { Actor } from '../../actor/actor.ts';
import type { Supervisor } from '../../actor/supervisor.ts';
import type { Host } from '../../host/host.ts';
import { type SparingLog, sparingLog } from '../../log/sparing.ts';
import type { Peer } from '../../rpc/peer.ts';
import type { Rpc } from '../../rpc/rpc.ts';
import { framesOf, type LocalCopy } from '../log/local-copy.ts';
import { outranks, type Position, positionOf, type Snapshot } from '../log/position.ts';
import { decodeEntry, decodeSnapshotInSlices, type Entry, encodeSnapshot } from '../log/records.ts';
import type { MetadataState, Role } from '../state.ts';
import type { Heartbeats } from './heartbeats.ts';
import { Listeners } from './listeners.ts';
import { ADVANCE, FETCH, type FetchReply } from './protocol.ts';

const MAILBOX_UPDATES = 64;

type Update =
  | { readonly kind: 'entries'; readonly entries: readonly Entry[] }
  | { readonly kind: 'snapshot'; readonly snapshot: Snapshot; readonly forked: boolean; readonly source: Peer };

export interface FollowerParts {
  readonly host: Host;
  readonly rpc: Rpc;
  readonly role: Role;
  readonly supervisor: Supervisor;
  readonly heartbeats: Heartbeats;
  readonly copy: LocalCopy;
  /** Whether a copy of this cluster may be followed. */
  acceptsCluster(clusterId: string): boolean;
  /** Throws if `next` must not take the place of `current`. */
  checkSnapshot(current: MetadataState, next: MetadataState): void;
}

/**
 * Keeps the local copy level with the best one in reach, and lets other processes do the same from it.
 * A fork within one epoch is settled among the data nodes: a change is acknowledged through a node, so a branch that
 * only coordinators hold has nothing on it that anyone was promised.
 */
export class Follower {
  readonly listeners: Listeners<[state: MetadataState, previous: MetadataState]>;
  readonly counters = { snapshotsInstalled: 0, forksAbandoned: 0 };
  /** The copy's head, as the listeners have been told of it. */
  head: Snapshot;
  /** Whether the last change that arrived could not be stored, as on a full disk. */
  isStuck = false;
  private readonly log: SparingLog;
  private readonly writer: Actor<Update>;
  private readonly fetches = new Map<Peer, Promise<void>>();
  /** Resolves when the listeners have dealt with every change so far. */
  private settled: Promise<unknown> = Promise.resolve();
  private isChasing = false;

  constructor(private readonly parts: FollowerParts) {
    this.head = parts.copy.head;
    this.log = sparingLog(parts.host);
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
      rpc.handle(ADVANCE, (position, { caller }) => this.reach(position, caller).then(() => this.position)),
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
    if (this.wants(position, source)) await this.fetches.get(source)?.catch(() => undefined);
    if (this.wants(position, source)) await this.fetch(source);
    if (this.isBehind(position)) throw new Error(`${source} did not supply metadata entry ${position.index}`);
    await this.settled;
  }

  /** Catches up with each live process that is known to be ahead, as far as they answer. */
  async reachBest(): Promise<void> {
    const bestFirst = this.parts.heartbeats.alive().sort((a, b) => (outranks(a.position, b.position) ? -1 : 1));
    for (const { position, address } of bestFirst) {
      if (this.wants(position, address)) await this.reach(position, address).catch((error) => this.logFailure(error));
    }
  }

  /** Whichever of the two copies is behind catches up. If the peer is ahead on another branch, ours is given up. */
  async levelWith(peer: Peer): Promise<void> {
    const { rpc, heartbeats } = this.parts;
    const theirs = await heartbeats.whileAlive(peer, (signal) => rpc.call(peer, ADVANCE, this.position, { signal }));
    await this.reach(theirs, peer);
  }

  /** Takes whatever `source` has beyond our copy. */
  fetch(source: Peer): Promise<void> {
    const fetching = this.fetches.get(source) ?? this.download(source).finally(() => this.fetches.delete(source));
    this.fetches.set(source, fetching);
    return fetching;
  }

  /** Whether `source`, whose copy is at `position`, has something that should change ours. */
  private wants(position: Position, source: Peer): boolean {
    return this.isBehind(position) || this.mustYield(position, source);
  }

  /** Whether this is a coordinator whose copy has forked from that of the foremost data node. */
  private mustYield(position: Position, source: Peer): boolean {
    const { role, copy, heartbeats } = this.parts;
    if (role !== 'coordinator' || !this.isOurEpoch(position) || copy.entriesAfter(position) !== 'forked') return false;
    const nodes = heartbeats.alive().filter((process) => process.role === 'node');
    return this.isDataNode(source) && !nodes.some((node) => outranks(node.position, position));
  }

  private isOurEpoch({ clusterId, epoch }: Position): boolean {
    return clusterId === this.head.state.clusterId && epoch === this.head.state.epoch;
  }

  private isDataNode(source: Peer): boolean {
    return this.parts.heartbeats.alive().some(({ address, role }) => address === source && role === 'node');
  }

  private async chase(position: Position, source: Peer): Promise<void> {
    if (this.isChasing || !this.wants(position, source)) return;
    this.isChasing = true;
    await this.fetch(source).catch((error) => this.logFailure(error));
    this.isChasing = false;
  }

  private async download(source: Peer): Promise<void> {
    const { host, rpc, heartbeats } = this.parts;
    const reply = await heartbeats.whileAlive(source, (signal) => rpc.call(source, FETCH, this.position, { signal }));
    if (reply.kind === 'entries') return this.append(reply.frames.map(decodeEntry));
    const snapshot = await decodeSnapshotInSlices(reply.frame, host.clock);
    await this.writer.ask({ kind: 'snapshot', snapshot, forked: reply.forked, source });
  }

  private async serve(position: Position): Promise<FetchReply> {
    const entries = position.index === 0 ? 'unknown' : this.parts.copy.entriesAfter(position);
    if (typeof entries !== 'string') return { kind: 'entries', frames: framesOf(entries) };
    return {
      kind: 'snapshot',
      frame: await encodeSnapshot(this.head, this.parts.host.clock),
      forked: entries === 'forked',
    };
  }

  private async write(update: Update): Promise<void> {
    const { copy } = this.parts;
    try {
      await (update.kind === 'entries' ? copy.append(update.entries) : this.install(update));
    } catch (error) {
      this.isStuck = true;
      throw error;
    }
    if (copy.head === this.head) return;
    this.isStuck = false;
    const previous = this.head.state;
    this.head = copy.head;
    this.settled = Promise.all([this.settled, this.listeners.notify(this.head.state, previous)]).then(() => undefined);
  }

  private async install({ snapshot, forked, source }: Extract<Update, { kind: 'snapshot' }>): Promise<void> {
    const { copy, host, role, checkSnapshot } = this.parts;
    const position = positionOf(snapshot);
    if (!this.wants(position, source) || (forked && this.isOurEpoch(position) && !this.isDataNode(source))) return;
    checkSnapshot(this.head.state, snapshot.state);
    if (forked && this.position.hasNodes) {
      const level = role === 'node' ? 'error' : 'warn';
      host.log[level]({ path: await copy.setAside() }, 'Gave up a forked copy of the metadata');
      this.counters.forksAbandoned++;
    }
    await copy.install(snapshot);
    this.counters.snapshotsInstalled++;
  }

  private logFailure(error: unknown): void {
    this.log.info({ error }, 'Cannot catch up on metadata');
  }
}
