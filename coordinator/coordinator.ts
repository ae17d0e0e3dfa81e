import { watchContact } from '../shared/cluster/contact.ts';
import { SURVEY_COORDINATOR } from '../shared/cluster/protocol.ts';
import type { Contact, WaitingMember } from '../shared/cluster/report.ts';
import { defaultsOf } from '../shared/config/fields.ts';
import { type ContinuousQuerySettings, continuousQuerySettings } from '../shared/continuous-queries/settings.ts';
import type { Host } from '../shared/host/host.ts';
import type { NodeId } from '../shared/ids.ts';
import { type SparingLog, sparingLog } from '../shared/log/sparing.ts';
import type { Command } from '../shared/metadata/commands.ts';
import { CommandRefusedError, MembershipError, NotAdmittedError } from '../shared/metadata/errors.ts';
import type { Position } from '../shared/metadata/log/position.ts';
import { type MemberOptions, Membership } from '../shared/metadata/member/membership.ts';
import { type Applicant, PROPOSE, type ProposeRequest } from '../shared/metadata/member/protocol.ts';
import type { Liveness, Readiness } from '../shared/metadata/replica.ts';
import type { MetadataState } from '../shared/metadata/state.ts';
import type { RebalanceSettings } from '../shared/rebalance/settings.ts';
import type { RequestContext, Rpc } from '../shared/rpc/rpc.ts';
import type { LogStream } from '../shared/transport/log-stream.ts';
import { ContinuousQueryScheduler } from './duties/continuous-queries.ts';
import { Duties, type DutySettings } from './duties/duties.ts';
import { IdleError, Sequencer } from './log/sequencer.ts';
import { Rebalancer } from './rebalance/rebalancer.ts';

export interface CoordinatorOptions extends MemberOptions, DutySettings {
  readonly stream: LogStream;
  readonly continuousQueries?: ContinuousQuerySettings;
  readonly rebalance: RebalanceSettings;
}

/** Orders metadata changes through the stream, keeps a copy of the log, and runs background duties under the lease. */
export class Coordinator {
  readonly rebalancer: Rebalancer;
  private readonly log: SparingLog;
  private readonly sequencer: Sequencer;
  private readonly duties: Duties;
  private readonly undo: (() => void)[];
  private unregisteredReason = 'registering';

  private constructor(
    private readonly options: CoordinatorOptions,
    private readonly membership: Membership,
    readonly contact: () => Contact,
  ) {
    const { host, rpc, stream, settings } = options;
    this.log = sparingLog(host);
    this.sequencer = new Sequencer(host, stream, membership, settings['failure-timeout']);
    this.duties = new Duties(host, membership, options, settings['failure-timeout']);
    this.rebalancer = new Rebalancer(options, membership, options.rebalance);
    const { continuousQueries = defaultsOf(continuousQuerySettings) } = options;
    const scheduler = new ContinuousQueryScheduler(host, rpc, membership, continuousQueries);
    this.undo = [
      () => scheduler.stop(),
      rpc.handle(PROPOSE, (request, context) => this.commit(request, context)),
      rpc.handle(SURVEY_COORDINATOR, () => {
        const readiness = this.readiness();
        return { fault: readiness.ready ? null : readiness.reason, waiting: this.waiting() };
      }),
      host.stats.register('coordinator', {}, () => ({
        ...this.sequencer.counters,
        holdsLease: Number(this.state.lease !== undefined && this.state.lease.holder === membership.memberId),
      })),
    ];
    membership.supervisor.run('coordinator', async (signal) => {
      for (;;) {
        await this.tick();
        await host.clock.sleep(membership.heartbeats.intervalMs, signal);
      }
    });
  }

  /** Reads the local copy and starts work. It waits neither for the stream nor for other members. */
  static async start(options: CoordinatorOptions): Promise<Coordinator> {
    const contact = watchContact(options.host.clock, options.rpc);
    return new Coordinator(options, await Membership.open(options, 'coordinator'), contact);
  }

  get host(): Host {
    return this.options.host;
  }

  get rpc(): Rpc {
    return this.options.rpc;
  }

  /** Undefined until it has registered. */
  get memberId(): NodeId | undefined {
    return this.membership.memberId;
  }

  get state(): MetadataState {
    return this.membership.state;
  }

  get liveness(): Liveness {
    return this.membership.liveness;
  }

  /** Resolves if another process has taken this coordinator's place. This one must then stop. */
  get evicted(): Promise<MembershipError> {
    return this.membership.evicted;
  }

  /** Resolves once every reachable member has applied it. Fails as `MetadataReplica.propose` does. */
  propose(command: Command): Promise<void> {
    return this.membership.propose(command);
  }

  /** Resolves once `state` has every change that a member in reach has. */
  async survey(): Promise<void> {
    await this.membership.survey();
  }

  /** The processes that wait for an operator to add them. */
  applicants(): Applicant[] {
    return this.membership.applicants();
  }

  /** The same, as operators are told of them. */
  waiting(): WaitingMember[] {
    return this.applicants().map(({ role, profile: { name, httpAddress } }) => ({ role, name, httpAddress }));
  }

  /** Reseeds the stream if it needs that, however few members are in reach. Gives what is still wrong with the log. */
  recoverLog(): Promise<Error | undefined> {
    return this.sequencer.refreshWithoutQuorum();
  }

  readiness(): Readiness {
    const fault = this.membership.eviction ?? this.sequencer.fault;
    // Scripts start data nodes once a coordinator is ready, so it must not wait for them to say that it is.
    if (fault instanceof IdleError) return { ready: true };
    if (fault) return { ready: false, reason: `the metadata log is unavailable: ${fault.message}` };
    return this.membership.member ? { ready: true } : { ready: false, reason: this.unregisteredReason };
  }

  async stop(): Promise<void> {
    for (const step of this.undo.splice(0)) step();
    await this.membership.stop();
  }

  private async commit({ proposal, position }: ProposeRequest, context: RequestContext): Promise<Position> {
    const { follower, eviction } = this.membership;
    if (eviction) throw eviction;
    await follower.reach(position, context.caller);
    await this.sequencer.commit(proposal, context.signal);
    return follower.position;
  }

  private async tick(): Promise<void> {
    const { membership, sequencer } = this;
    if (membership.eviction) return;
    await sequencer.refresh();
    if (sequencer.fault) return;
    try {
      if (!membership.isRegistered) await this.register();
      await this.duties.tick();
    } catch (error) {
      this.log.info({ error }, 'Postponed background work');
    }
  }

  private async register(): Promise<void> {
    try {
      await this.membership.register();
    } catch (error) {
      if (error instanceof NotAdmittedError) this.unregisteredReason = `waiting to join the cluster: ${error.message}`;
      if (error instanceof CommandRefusedError) this.membership.evict(new MembershipError(error.message));
      throw error;
    }
  }
}
