import { Backoff } from '../../actor/backoff.ts';
import { LimitError, messageOf } from '../../errors.ts';
import type { Host } from '../../host/host.ts';
import type { Peer } from '../../rpc/peer.ts';
import type { Rpc } from '../../rpc/rpc.ts';
import type { Command, Proposal } from '../commands.ts';
import { CommandRefusedError, MetadataUnavailableError } from '../errors.ts';
import { pack } from '../log/packing.ts';
import { MAX_PROPOSAL_BYTES } from '../log/records.ts';
import { findOutcome } from '../lookup.ts';
import type { MetaSettings } from '../settings.ts';
import type { Outcome, Role } from '../state.ts';
import type { Follower } from './follower.ts';
import type { Heartbeats, Process } from './heartbeats.ts';
import { PROPOSE } from './protocol.ts';

const FIRST_RETRY_MS = 20;
const LONGEST_RETRY_MS = 500;
/** With no coordinator in sight, a proposal waits only this long for one, so that a client hears before it times out. */
const COORDINATOR_WAIT_MS = 2000;

export const NO_COORDINATOR = 'no coordinator is reachable';

export interface ProposerParts {
  readonly host: Host;
  readonly rpc: Rpc;
  readonly role: Role;
  readonly settings: MetaSettings;
  readonly heartbeats: Heartbeats;
  readonly follower: Follower;
  readonly stopping: AbortSignal;
}

/** Gets commands into the log through any coordinator, and out to every process that is alive. */
export class Proposer {
  readonly counters = { proposals: 0, proposalRetries: 0, proposalFailures: 0 };

  constructor(private readonly parts: ProposerParts) {}

  async propose(command: Command, fence?: number): Promise<void> {
    const proposal: Proposal = { id: this.parts.host.random.id(), command, fence };
    const sizeBytes = pack(proposal).length;
    if (sizeBytes > MAX_PROPOSAL_BYTES) throw new LimitError('metadata command size', MAX_PROPOSAL_BYTES, sizeBytes);
    this.counters.proposals++;
    const { error } = await this.commit(proposal);
    if (error !== undefined) throw new CommandRefusedError(error);
  }

  private async commit(proposal: Proposal): Promise<Outcome> {
    const { host, settings, stopping } = this.parts;
    const deadlineMs = host.clock.monotonicMs() + settings['command-timeout'];
    const backoff = new Backoff(host.random, FIRST_RETRY_MS, LONGEST_RETRY_MS);
    for (let attempt = 0; ; attempt++) {
      const coordinators = await this.findCoordinators();
      if (coordinators.length === 0) throw this.giveUp(NO_COORDINATOR);
      try {
        return await this.submit(proposal, coordinators[attempt % coordinators.length]);
      } catch (error) {
        if (stopping.aborted || host.clock.monotonicMs() >= deadlineMs) throw this.giveUp(messageOf(error), error);
      }
      this.counters.proposalRetries++;
      await host.clock.sleep(backoff.nextMs());
    }
  }

  private async submit(proposal: Proposal, coordinator: Peer): Promise<Outcome> {
    const { rpc, heartbeats, follower } = this.parts;
    const request = { proposal, position: follower.position };
    const position = await heartbeats.whileAlive(coordinator, (signal) =>
      rpc.call(coordinator, PROPOSE, request, { signal }),
    );
    await follower.reach(position, coordinator);
    // Also after a refusal: "already exists" should be true of every node by the time that it is said.
    await this.spread();
    const outcome = findOutcome(follower.head.state, proposal.id);
    if (!outcome) throw new Error('the metadata log forked');
    return outcome;
  }

  /** In the same order for every proposer, since coordinators that append at once make each other retry. */
  private async findCoordinators(): Promise<Peer[]> {
    const { rpc, role, heartbeats, stopping } = this.parts;
    if (role === 'coordinator') return [rpc.self];
    const alive = (): Process[] => heartbeats.alive().filter((process) => process.role === 'coordinator');
    await heartbeats.waitUntil(() => alive().length > 0, COORDINATOR_WAIT_MS, stopping);
    return alive()
      .sort((a, b) => Number(b.serving) - Number(a.serving) || (a.address < b.address ? -1 : 1))
      .map((process) => process.address);
  }

  /** A process that does not answer counts as unreachable, and catches up when it next hears a heartbeat. */
  private async spread(): Promise<void> {
    const { heartbeats, follower } = this.parts;
    await Promise.allSettled(heartbeats.alive().map(({ address }) => follower.levelWith(address)));
  }

  private giveUp(reason: string, cause?: unknown): MetadataUnavailableError {
    this.counters.proposalFailures++;
    return new MetadataUnavailableError(`metadata cannot be changed: ${reason}`, { cause });
  }
}
