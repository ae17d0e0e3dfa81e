import { isDeepStrictEqual } from 'node:util';
import { Supervisor } from '../../actor/supervisor.ts';
import type { Host } from '../../host/host.ts';
import type { NodeId } from '../../ids.ts';
import type { Peer } from '../../rpc/peer.ts';
import type { Rpc } from '../../rpc/rpc.ts';
import type { StatisticValues } from '../../stats/registry.ts';
import { replicaValues } from '../../stats/replicas.ts';
import { MembershipError, NotAdmittedError } from '../errors.ts';
import { LocalCopy } from '../log/local-copy.ts';
import { configuredLabels, membersOf } from '../lookup.ts';
import type { MetaSettings } from '../settings.ts';
import type { Member, MemberProfile, MetadataState, Role } from '../state.ts';
import { checkDeletesKeepTheirIds, checkShardsKeepTheirMeaning, describeRivalry, predecessorsOf } from './admission.ts';
import { Follower } from './follower.ts';
import { Heartbeats, type Process } from './heartbeats.ts';
import { type Identity, loadIdentity, saveIdentity } from './identity.ts';
import { MemberLiveness } from './member-liveness.ts';
import { Proposer } from './proposer.ts';
import { type Applicant, type SelfReport, UPTIME } from './protocol.ts';
import { reportSkew } from './skew.ts';

/** How long members have to answer a roll call, and how long one has before a newcomer takes its place. */
const ROLL_CALL_MS = 400;
const PREDECESSOR_WAIT_MS = 1500;

export interface MemberOptions {
  readonly host: Host;
  readonly rpc: Rpc;
  readonly settings: MetaSettings;
  /** For this member's identity and its copy of the log. It is created if need be. */
  readonly directory: string;
  /** `host:port` as others reach it, and so never a wildcard address. */
  readonly httpAddress: string;
  readonly version: string;
  /** For the coordinator inside `tidemark serve`. */
  readonly isEmbedded?: boolean;
}

/** What data nodes and coordinators have in common: an identity, heartbeats, a copy of the log and a way to propose. */
export class Membership {
  readonly supervisor: Supervisor;
  readonly heartbeats: Heartbeats;
  readonly liveness: MemberLiveness;
  readonly follower: Follower;
  readonly proposer: Proposer;
  /** Resolves if this process has to stop, because another has a better claim to its place. */
  readonly evicted: Promise<MembershipError>;
  eviction: MembershipError | undefined;
  readClockMicros: () => number = () => 0;
  /** Whether its last attempt to register ended in a `NotAdmittedError`. */
  private wasTurnedAway = false;
  private isServing = false;
  private resolveEvicted: (error: MembershipError) => void = () => undefined;
  private readonly stopping = new AbortController();
  private readonly challenges = new Map<Peer, Promise<void>>();
  private readonly undo: (() => void)[];

  private constructor(
    private readonly options: MemberOptions,
    readonly role: Role,
    private identity: Identity,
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
      acceptsCluster: (clusterId) => !this.eviction && clusterId === (this.identity.joined?.clusterId ?? clusterId),
      checkSnapshot: (current, next) => this.checkSnapshot(current, next),
    });
    this.supervisor = supervisor;
    this.heartbeats = heartbeats;
    this.follower = follower;
    this.liveness = new MemberLiveness(host, heartbeats, this, settings['failure-timeout']);
    this.proposer = new Proposer({ host, rpc, role, settings, heartbeats, follower, stopping: this.stopping.signal });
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
    return membersOf(this.state, this.role).find((member) => member.identity === this.identity.identity);
  }

  get memberId(): NodeId | undefined {
    return this.member?.id;
  }

  /** Whether the log lists this member as it is now. */
  get isRegistered(): boolean {
    const { member } = this;
    if (member === undefined) return false;
    return isDeepStrictEqual({ ...member, labels: configuredLabels(member) }, { ...member, ...this.profile() });
  }

  /** Set while this process waits for an operator to add it. */
  get applicant(): Applicant | undefined {
    if (!this.wasTurnedAway || this.member) return undefined;
    return { role: this.role, identity: this.identity.identity, profile: this.profile() };
  }

  /** The processes that so wait, this one included. */
  applicants(): Applicant[] {
    const { nodes, coordinators } = this.state;
    // A heartbeat may be older than the admission.
    const isNew = ({ identity }: Applicant): boolean =>
      ![...nodes, ...coordinators].some((each) => each.identity === identity);
    return [this, ...this.heartbeats.alive()].flatMap(({ applicant }) => applicant ?? []).filter(isNew);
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

  /** Adds this member to the log, or brings its profile up to date. */
  async register(): Promise<void> {
    await this.follower.reachBest();
    const { identity, joined } = this.identity;
    if (joined && joined.clusterId !== this.state.clusterId) {
      throw new Error(`no copy of the metadata of cluster ${joined.clusterId} is reachable`);
    }
    const predecessor = this.member ? undefined : await this.findPredecessor();
    if (!predecessor) this.checkAdmission();
    const replaces = predecessor && { id: predecessor.id, identity: predecessor.identity };
    await this.proposer.propose({ kind: 'register', role: this.role, identity, profile: this.profile(), replaces });
    this.heartbeats.send();
    const details = { role: this.role, member_id: this.memberId, incarnation: this.member?.incarnation };
    this.options.host.log.info(details, replaces ? 'Rejoined with another data directory' : 'Registered');
  }

  /** Durably ties this directory to its cluster and id, before any data is stored in it. */
  async bindDirectory(id: NodeId): Promise<void> {
    if (this.identity.joined?.id === id) return;
    const { host, directory } = this.options;
    const joined = { clusterId: this.state.clusterId, id };
    this.identity = await saveIdentity(host, directory, { ...this.identity, joined });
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

  private profile(): MemberProfile {
    const { settings, httpAddress, version, isEmbedded } = this.options;
    const labels = settings.zone === '' ? [] : [{ key: 'zone', value: settings.zone }];
    return { name: settings.name, httpAddress, version, labels, ...(isEmbedded && { isEmbedded }) };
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
      applicant: this.applicant,
    };
  }

  /** Throws if this is a newcomer that must wait. The first coordinator has nobody to wait for. */
  private checkAdmission(): void {
    const { state, role, options, wasTurnedAway } = this;
    const isKnown = this.member !== undefined || state.removedIdentities?.includes(this.identity.identity);
    const isFounder = role === 'coordinator' && state.coordinators.length === 0;
    const isOff =
      !options.settings['auto-join'] || this.heartbeats.alive().some((each) => each.isAutoJoinOff && !each.applicant);
    this.wasTurnedAway = isOff && !isKnown && !isFounder;
    if (!this.wasTurnedAway) return;
    if (!wasTurnedAway) this.heartbeats.send();
    const command = role === 'node' ? 'add-data' : 'add-meta';
    throw new NotAdmittedError(`auto-join is off; run "tidemark-ctl ${command} ${options.httpAddress}"`);
  }

  /** The silent member whose place this directory takes, if there is one. */
  private async findPredecessor(): Promise<Member | undefined> {
    const formerId = this.identity.joined?.id;
    const candidates = predecessorsOf(membersOf(this.state, this.role), this.profile(), formerId);
    if (candidates.length === 0) return undefined;
    const silent = (present: readonly Process[]): Member | undefined =>
      candidates.find(({ id }) => !present.some(({ member }) => member === id));
    const predecessor = silent(await this.heartbeats.rollCall(PREDECESSOR_WAIT_MS, (present) => !silent(present)));
    if (predecessor || formerId === undefined) return predecessor;
    throw new MembershipError(
      `${this.role} ${formerId} is running with another data directory, which replaced this one`,
    );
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
    try {
      if (!this.identity.joined) return;
      checkShardsKeepTheirMeaning(current, next, this.identity.joined.id);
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
