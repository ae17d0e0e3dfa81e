import { messageOf } from '../errors.ts';
import type { HybridClock } from '../hybrid-clock.ts';
import type { NodeId } from '../ids.ts';
import { ALL_TIME, intersect } from '../time/range.ts';
import type { Command, DeleteRequest } from './commands.ts';
import { CommandRefusedError, MembershipError, MetadataUnavailableError, RemovedError } from './errors.ts';
import { findMember } from './lookup.ts';
import { Freshness } from './member/freshness.ts';
import type { Process } from './member/heartbeats.ts';
import { type MemberOptions, Membership } from './member/membership.ts';
import { NO_COORDINATOR } from './member/proposer.ts';
import { READ_CLOCK } from './member/protocol.ts';
import { skewFromMajorityMs } from './member/skew.ts';
import type { ChangeListener, Liveness, MetadataReplica, Readiness } from './replica.ts';
import type { MetadataState } from './state.ts';

const REGISTER_RETRY_MS = 250;

export interface ReplicaOptions extends MemberOptions {
  readonly clock: HybridClock;
}

/** A data node's membership. Its life is `open`, `join`, `setServing(true)`, and at the end `stop`. */
export class NodeReplica implements MetadataReplica {
  private joinedId: NodeId | undefined;
  private waitingFor = 'looking for the other members';
  private readonly freshness: Freshness;
  private readonly stopServingClock: () => void;

  private constructor(
    private readonly options: ReplicaOptions,
    private readonly membership: Membership,
  ) {
    const { rpc, host, clock } = options;
    membership.readClockMicros = () => clock.latestMicros;
    membership.follower.listeners.add((state, previous) => this.noteChange(state, previous));
    membership.heartbeats.listeners.add(
      ({ alive, clockMicros }) => alive && clockMicros > host.clock.wallMicros() && clock.observe(clockMicros),
    );
    this.freshness = new Freshness(host.clock, rpc, membership);
    // The hybrid clock never goes back, so it must not be moved to a wall clock that is known to be wrong.
    this.stopServingClock = rpc.handle(READ_CLOCK, () =>
      this.describeClockFault() === undefined ? clock.nextMicros() : clock.latestMicros,
    );
  }

  /** Reads the local copy and starts the heartbeats. It waits for nobody. */
  static async open(options: ReplicaOptions): Promise<NodeReplica> {
    return new NodeReplica(options, await Membership.open(options, 'node'));
  }

  /**
   * Resolves once this node has an id and has caught up with the members in reach. Only a new node needs a coordinator,
   * and waits for one while `readiness` says so. Rejects with `MembershipError`, or with the signal's reason.
   */
  async join(signal?: AbortSignal): Promise<void> {
    const { membership } = this;
    if (membership.member) await membership.survey();
    while (!membership.member && !membership.eviction) await this.register(signal);
    if (!membership.member || membership.eviction) throw membership.eviction;
    const { id } = membership.member;
    await membership.registration.bindDirectory(id);
    await this.passTombstones(this.state);
    this.joinedId = id;
    // A new address, zone or release is recorded in the background, since the coordinators may be down.
    membership.supervisor.run('registration', async (stopping) => {
      while (!membership.isRegistered && !membership.eviction) await this.register(stopping);
    });
  }

  /** Peers count this node as up only while it is serving: from when it answers their calls until it drains. */
  setServing(serving: boolean): void {
    this.membership.setServing(serving);
  }

  /** Resolves if another process has taken this node's place. This one must then stop. */
  get evicted(): Promise<MembershipError> {
    return this.membership.evicted;
  }

  get nodeId(): NodeId {
    if (this.joinedId === undefined) throw new Error('this node has not joined the cluster yet');
    return this.joinedId;
  }

  get state(): MetadataState {
    return this.membership.state;
  }

  get liveness(): Liveness {
    return this.membership.liveness;
  }

  onChange(listener: ChangeListener): () => void {
    return this.membership.follower.listeners.add(listener);
  }

  propose(command: Command): Promise<void> {
    return this.membership.propose(command);
  }

  async delete({ database, policy, series, range }: DeleteRequest): Promise<void> {
    const { rpc, clock } = this.options;
    const { heartbeats } = this.membership;
    await this.membership.hearNodes();
    // A tombstone from a wrong clock would spare what it should hide, or hide writes that are yet to come.
    const readiness = this.readiness();
    if (!readiness.ready) throw new MetadataUnavailableError(`cannot delete: ${readiness.reason}`);
    const readings = this.otherNodes().map(async ({ address }) =>
      clock.observe(await heartbeats.whileAlive(address, (signal) => rpc.call(address, READ_CLOCK, null, { signal }))),
    );
    await Promise.allSettled(readings);
    const version = await clock.next(this.nodeId);
    await this.propose({ kind: 'delete', database, policy, series, range: intersect(range, ALL_TIME), version });
  }

  async catchUp(index: number, from?: NodeId): Promise<void> {
    if (this.state.index >= index) return;
    const { follower, heartbeats } = this.membership;
    const source = heartbeats.alive().find(({ member }) => member === from);
    // The first may share a fetch that was answered too early.
    for (let attempt = 0; source && attempt < 2 && this.state.index < index; attempt++) {
      await follower.fetch(source.address).catch(() => undefined);
    }
    if (this.state.index < index) await this.membership.survey();
    if (this.state.index < index) {
      throw new MetadataUnavailableError(`metadata entry ${index} is on no reachable member`);
    }
  }

  async refresh(): Promise<boolean> {
    return this.isOnlyNode || this.freshness.confirm();
  }

  readiness(): Readiness {
    const reason = this.membership.eviction?.message ?? (this.joinedId ? this.describeClockFault() : this.waitingFor);
    return reason === undefined ? { ready: true } : { ready: false, reason };
  }

  async stop(): Promise<void> {
    this.stopServingClock();
    this.freshness.stop();
    await this.membership.stop();
  }

  /** Every change that a client hears of, and every version, then comes from this node. */
  private get isOnlyNode(): boolean {
    return this.state.nodes.length === 1;
  }

  private otherNodes(): Process[] {
    return this.membership.heartbeats.alive().filter(({ role }) => role === 'node');
  }

  /** One attempt, and a rest if it failed. */
  private async register(signal?: AbortSignal): Promise<void> {
    const { membership } = this;
    const { heartbeats } = membership;
    signal?.throwIfAborted();
    const canPropose = (): boolean => heartbeats.alive().some(({ role, serving }) => role === 'coordinator' && serving);
    try {
      await heartbeats.waitUntil(canPropose, REGISTER_RETRY_MS, signal);
      if (heartbeats.alive().some(({ role }) => role === 'coordinator')) await membership.register();
      else this.noteWaiting(NO_COORDINATOR);
    } catch (error) {
      if (error instanceof MembershipError) return membership.evict(error);
      if (error instanceof CommandRefusedError) return membership.evict(new MembershipError(error.message));
      this.noteWaiting(messageOf(error));
      await this.options.host.clock.sleep(REGISTER_RETRY_MS, signal);
    }
  }

  private noteWaiting(reason: string): void {
    const waitingFor = `waiting to join the cluster: ${reason}`;
    if (waitingFor !== this.waitingFor) this.options.host.log.info({ reason }, 'Waiting to register');
    this.waitingFor = waitingFor;
  }

  private async noteChange(state: MetadataState, previous: MetadataState): Promise<void> {
    if (this.joinedId !== undefined && this.membership.memberId !== this.joinedId) {
      const identity = findMember(previous, this.joinedId)?.identity ?? '';
      this.membership.evict(
        state.removedIdentities?.includes(identity)
          ? new RemovedError(`node ${this.joinedId} was removed from the cluster`)
          : new MembershipError(`the cluster no longer knows this directory as node ${this.joinedId}`),
      );
    }
    if (state.deletes !== previous.deletes) await this.passTombstones(state);
  }

  /** Moves the clock past every tombstone, so that later writes are not hidden. */
  private async passTombstones(state: MetadataState): Promise<void> {
    const { clock } = this.options;
    const ahead = state.deletes.filter(({ version }) => version.micros > clock.latestMicros);
    await Promise.all(ahead.map(({ version }) => clock.observe(version.micros)));
  }

  private describeClockFault(): string | undefined {
    if (this.isOnlyNode) return undefined;
    const { host, clock } = this.options;
    const ourMicros = Math.max(clock.latestMicros, host.clock.wallMicros());
    const skewMs = skewFromMajorityMs(this.membership.heartbeats.alive(), ourMicros, host.clock.monotonicMs());
    if (skewMs === 0) return undefined;
    const direction = skewMs > 0 ? 'behind' : 'ahead of';
    return `this node's clock is ${Math.round(Math.abs(skewMs) / 1000)}s ${direction} the rest of the cluster`;
  }
}
