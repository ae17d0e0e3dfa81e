import { isDeepStrictEqual } from 'node:util';
import type { Host } from '../../host/host.ts';
import type { NodeId } from '../../ids.ts';
import { MembershipError, NotAdmittedError } from '../errors.ts';
import { configuredLabels, membersOf } from '../lookup.ts';
import type { MetaSettings } from '../settings.ts';
import type { Member, MemberProfile, MetadataState, Role } from '../state.ts';
import { predecessorsOf } from './admission.ts';
import type { Follower } from './follower.ts';
import type { Heartbeats, Process } from './heartbeats.ts';
import { type Identity, saveIdentity } from './identity.ts';
import type { Proposer } from './proposer.ts';
import type { Applicant } from './protocol.ts';

/** How long a member has to answer before a newcomer takes its place, or joins without its leave. */
const ANSWER_WAIT_MS = 1500;

export interface RegistrationOptions {
  readonly host: Host;
  readonly settings: MetaSettings;
  /** For this member's identity and its copy of the log. It is created if need be. */
  readonly directory: string;
  /** `host:port` as others reach it, and so never a wildcard address. */
  readonly httpAddress: string;
  readonly version: string;
  /** For the coordinator inside `tidemark serve`. */
  readonly isEmbedded?: boolean;
}

interface RegistrationParts {
  readonly role: Role;
  readonly heartbeats: Heartbeats;
  readonly follower: Follower;
  readonly proposer: Proposer;
}

/** Gets a data directory listed in the log: as a new member, in a silent one's place, or once an operator adds it. */
export class Registration {
  /** Whether its last attempt to register ended in a `NotAdmittedError`. */
  private wasTurnedAway = false;

  constructor(
    private readonly options: RegistrationOptions,
    private readonly parts: RegistrationParts,
    private identity: Identity,
  ) {}

  /** What `bindDirectory` recorded, in this run or an earlier one. */
  get joined(): Identity['joined'] {
    return this.identity.joined;
  }

  /** Undefined while the log does not list this data directory. */
  get member(): Member | undefined {
    return membersOf(this.state, this.parts.role).find((member) => member.identity === this.identity.identity);
  }

  /** Whether the log lists this member as it is now. */
  get isCurrent(): boolean {
    const { member } = this;
    if (member === undefined) return false;
    return isDeepStrictEqual({ ...member, labels: configuredLabels(member) }, { ...member, ...this.profile() });
  }

  /** Set while this process waits for an operator to add it. */
  get applicant(): Applicant | undefined {
    if (!this.wasTurnedAway || this.member) return undefined;
    return { role: this.parts.role, identity: this.identity.identity, profile: this.profile() };
  }

  /** Adds this member to the log, or brings its profile up to date. */
  async register(): Promise<void> {
    const { role, heartbeats, follower, proposer } = this.parts;
    await follower.reachBest();
    const { identity, joined } = this.identity;
    if (joined && joined.clusterId !== this.state.clusterId) {
      throw new Error(`no copy of the metadata of cluster ${joined.clusterId} is reachable`);
    }
    const predecessor = this.member ? undefined : await this.findPredecessor();
    if (!predecessor) await this.checkAdmission();
    const replaces = predecessor && { id: predecessor.id, identity: predecessor.identity };
    await proposer.propose({ kind: 'register', role, identity, profile: this.profile(), replaces });
    heartbeats.send();
    const details = { role, member_id: this.member?.id, incarnation: this.member?.incarnation };
    this.options.host.log.info(details, replaces ? 'Rejoined with another data directory' : 'Registered');
  }

  /** Durably ties this directory to its cluster and id, before any data is stored in it. */
  async bindDirectory(id: NodeId): Promise<void> {
    if (this.identity.joined?.id === id) return;
    const { host, directory } = this.options;
    const joined = { clusterId: this.state.clusterId, id };
    this.identity = await saveIdentity(host, directory, { ...this.identity, joined });
  }

  private get state(): MetadataState {
    return this.parts.follower.head.state;
  }

  private profile(): MemberProfile {
    const { settings, httpAddress, version, isEmbedded } = this.options;
    const labels = settings.zone === '' ? [] : [{ key: 'zone', value: settings.zone }];
    return { name: settings.name, httpAddress, version, labels, ...(isEmbedded && { isEmbedded }) };
  }

  /** Throws if this is a newcomer that must wait. The first coordinator has nobody to wait for. */
  private async checkAdmission(): Promise<void> {
    const { options, wasTurnedAway } = this;
    const { role, heartbeats } = this.parts;
    const isNewcomer = (): boolean => {
      const { removedIdentities, coordinators } = this.state;
      const isKnown = this.member !== undefined || removedIdentities?.includes(this.identity.identity);
      return !isKnown && (role === 'node' || coordinators.length > 0);
    };
    const isOff = (): boolean =>
      !options.settings['auto-join'] || heartbeats.alive().some((each) => each.isAutoJoinOff && !each.applicant);
    const haveAllAnswered = (): boolean =>
      this.state.coordinators.every(({ id }) => heartbeats.alive().some(({ member }) => member === id));
    // The one coordinator that objects may be the last to be heard.
    await heartbeats.waitUntil(() => !isNewcomer() || isOff() || haveAllAnswered(), ANSWER_WAIT_MS);
    this.wasTurnedAway = isNewcomer() && isOff();
    if (!this.wasTurnedAway) return;
    if (!wasTurnedAway) heartbeats.send();
    const command = role === 'node' ? 'add-data' : 'add-meta';
    throw new NotAdmittedError(`auto-join is off; run "tidemark-ctl ${command} ${options.httpAddress}"`);
  }

  /** The silent member whose place this directory takes, if there is one. */
  private async findPredecessor(): Promise<Member | undefined> {
    const { role, heartbeats } = this.parts;
    const formerId = this.identity.joined?.id;
    const candidates = predecessorsOf(membersOf(this.state, role), this.profile(), formerId);
    if (candidates.length === 0) return undefined;
    const silent = (present: readonly Process[]): Member | undefined =>
      candidates.find(({ id }) => !present.some(({ member }) => member === id));
    const predecessor = silent(await heartbeats.rollCall(ANSWER_WAIT_MS, (present) => !silent(present)));
    if (predecessor || formerId === undefined) return predecessor;
    throw new MembershipError(`${role} ${formerId} is running with another data directory, which replaced this one`);
  }
}
