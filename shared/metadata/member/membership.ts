import { Supervisor } from '../../actor/supervisor.ts';
import type { NodeId } from '../../ids.ts';
import type { Peer } from '../../rpc/peer.ts';
import type { Rpc } from '../../rpc/rpc.ts';
import type { StatisticValues } from '../../stats/registry.ts';
import { replicaValues } from '../../stats/replicas.ts';
import type { Command } from '../commands.ts';
import { MembershipError } from '../errors.ts';
import { LocalCopy } from '../log/local-copy.ts';
import type { Member, MetadataState, Role } from '../state.ts';
import { checkDeletesKeepTheirIds, checkShardsKeepTheirMeaning, describeRivalry } from './admission.ts';
import { Follower } from './follower.ts';
import { Heartbeats, type Process } from './heartbeats.ts';
import { type Identity, loadIdentity } from './identity.ts';
import { MemberLiveness } from './member-liveness.ts';
import { Proposer } from './proposer.ts';
import { type Applicant, type SelfReport, UPTIME } from './protocol.ts';
import { Registration, type RegistrationOptions } from './registration.ts';
import { reportSkew } from './skew.ts';

/** How long members have to answer a roll call. */
const ROLL_CALL_MS = 400;
/** A peer that has not been heard this long after the start holds up no change, even while it counts as up. */
const FIRST_WORD_MS = 3000;

export interface MemberOptions extends RegistrationOptions {
  readonly rpc: Rpc;
}

/** What data nodes and coordinators have in common: an identity, heartbeats, a copy of the log and a way to propose. */
export class Membership {
  readonly supervisor: Supervisor;
  readonly heartbeats: Heartbeats;
  readonly liveness: MemberLiveness;
  readonly follower: Follower;
  readonly proposer: Proposer;
  readonly registration: Registration;
  /** Resolves if this process has to stop, because another has a better claim to its place. */
  readonly evicted: Promise<MembershipError>;
  eviction: MembershipError | undefined;
  readClockMicros: () => number = () => 0;
  private isServing = false;
  private resolveEvicted: (error: MembershipError) => void = () => undefined;
  private readonly stopping = new AbortController();
  private readonly challenges = new Map<Peer, Promise<void>>();
  private readonly undo: (() => void)[];

  private constructor(
    private readonly options: MemberOptions,
    readonly role: Role,
    identity: Identity,
    copy: LocalCopy,
  ) {
    const { host, rpc, settings } = options;
    this.evicted = new Promise((resolve) => {
      this.resolveEvicted = resolve;
    });
    const supervisor = new Supervisor(host);
    const heartbeats = new Heartbeats(host, rpc, settings, () => this.report());
    const follower = new Follower({
      ...{ host, rpc, role, supervisor, heartbeats, copy },
      acceptsCluster: (clusterId) => !this.eviction && clusterId === (this.registration.joined?.clusterId ?? clusterId),
      checkSnapshot: (current, next) => this.checkSnapshot(current, next),
    });
    this.supervisor = supervisor;
    this.heartbeats = heartbeats;
    this.follower = follower;
    this.liveness = new MemberLiveness(host, heartbeats, this, settings['failure-timeout']);
    this.proposer = new Proposer({ host, rpc, role, settings, heartbeats, follower, stopping: this.stopping.signal });
    this.registration = new Registration(options, this, identity);
    reportSkew(host, heartbeats);
    this.undo = [
      heartbeats.listeners.add((process) => process.alive && this.challenge(process)),
      host.stats.register('meta', { role }, () => this.statistics()),
      follower.start(),
      heartbeats.start(supervisor),
    ];
  }

  static async open(options: MemberOptions, role: Role): Promise<Membership> {
    const { host, directory } = options;
    await host.disk.makeDirectory(directory);
    const copy = await LocalCopy.open(host, directory);
    return new Membership(options, role, await loadIdentity(host, directory), copy);
  }

  get state(): MetadataState {
    return this.follower.head.state;
  }

  /** Undefined while the log does not list this data directory. */
  get member(): Member | undefined {
    return this.registration.member;
  }

  get memberId(): NodeId | undefined {
    return this.member?.id;
  }

  /** Whether the log lists this member as it is now. */
  get isRegistered(): boolean {
    return this.registration.isCurrent;
  }

  /** The processes that wait for an operator to add them, this one included. */
  applicants(): Applicant[] {
    const { nodes, coordinators } = this.state;
    // A heartbeat may be older than the admission.
    const isNew = ({ identity }: Applicant): boolean =>
      ![...nodes, ...coordinators].some((each) => each.identity === identity);
    return [this.registration, ...this.heartbeats.alive()].flatMap(({ applicant }) => applicant ?? []).filter(isNew);
  }

  setServing(serving: boolean): void {
    if (serving === this.isServing) return;
    this.isServing = serving;
    this.heartbeats.send();
  }

  /** The members other than this one that are not among `processes`. */
  absentFrom(processes: readonly Process[]): Member[] {
    const { nodes, coordinators, clusterId } = this.state;
    const present = processes.filter(({ position }) => position.clusterId === clusterId).map(({ member }) => member);
    const accounted = new Set([this.memberId, ...present]);
    return [...nodes, ...coordinators].filter((member) => !accounted.has(member.id));
  }

  /** Finds out who else is there, and catches up with the best of their copies. Gives those who answered. */
  async survey(): Promise<Process[]> {
    const isEveryone = (present: readonly Process[]): boolean =>
      this.state.index > 0 ? this.absentFrom(present).length === 0 : present.some(({ position }) => position.hasNodes);
    const present = await this.heartbeats.rollCall(ROLL_CALL_MS, isEveryone);
    await Promise.all(this.challenges.values());
    await this.follower.reachBest();
    return present;
  }

  /** Just after the start, waits for the data nodes that count as up only because they have not been heard yet. */
  async hearNodes(): Promise<void> {
    const { heartbeats, liveness } = this;
    const leftMs = Math.min(FIRST_WORD_MS, this.options.settings['failure-timeout']) - heartbeats.uptimeMs;
    const areHeard = (): boolean => this.state.nodes.every(({ id }) => id === this.memberId || liveness.peer(id));
    if (leftMs > 0) await heartbeats.waitUntil(areHeard, leftMs, this.stopping.signal);
  }

  /** Makes a change for a client, who may go on to use it through any node. */
  async propose(command: Command): Promise<void> {
    await this.hearNodes();
    await this.proposer.propose(command);
  }

  /** Adds this member to the log, or brings its profile up to date. */
  register(): Promise<void> {
    return this.registration.register();
  }

  evict(error: MembershipError): void {
    this.eviction ??= error;
    this.setServing(false);
    this.resolveEvicted(error);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.liveness.stop();
    for (const step of this.undo.splice(0)) step();
    await this.supervisor.stop();
  }

  private report(): SelfReport {
    return {
      role: this.role,
      member: this.memberId,
      serving: this.isServing && !this.eviction,
      position: this.follower.position,
      clockMicros: this.readClockMicros(),
      attachment: this.liveness.readAttachment(),
      isAutoJoinOff: (this.role === 'coordinator' && !this.options.settings['auto-join']) || undefined,
      applicant: this.registration.applicant,
    };
  }

  /** Of two processes that cannot both run, the younger gives way. */
  private async challenge(process: Process): Promise<void> {
    const { address } = process;
    const ours = { role: this.role, member: this.memberId, position: this.follower.position };
    const rivalry = describeRivalry(ours, process);
    if (rivalry === undefined || this.challenges.has(address)) return;
    const ourUptimeMs = this.heartbeats.uptimeMs;
    const verdict = this.options.rpc.call(address, UPTIME, null).then(
      (uptimeMs) => void (uptimeMs > ourUptimeMs && this.evict(new MembershipError(rivalry))),
      () => undefined,
    );
    this.challenges.set(address, verdict);
    await verdict;
    this.challenges.delete(address);
  }

  private checkSnapshot(current: MetadataState, next: MetadataState): void {
    const { joined } = this.registration;
    if (!joined) return;
    try {
      checkShardsKeepTheirMeaning(current, next, joined.id);
      checkDeletesKeepTheirIds(current, next);
    } catch (error) {
      if (error instanceof MembershipError) this.evict(error);
      throw error;
    }
  }

  private statistics(): StatisticValues {
    const { index, epoch } = this.state;
    const peers = this.heartbeats.alive();
    return {
      ...{ index, epoch, ...this.follower.counters, ...this.proposer.counters },
      lag: Math.max(0, ...peers.map(({ position }) => position.index - index)),
      memberId: this.memberId ?? 0,
      ...replicaValues(this.state, this.liveness),
      peersAlive: peers.length,
      maxClockSkewNs: Math.round(Math.max(0, ...peers.map(({ skewMs }) => Math.abs(skewMs))) * 1e6),
    };
  }
}
