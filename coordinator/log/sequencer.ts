import type { Actor } from '../../shared/actor/actor.ts';
import type { Host } from '../../shared/host/host.ts';
import type { Proposal } from '../../shared/metadata/commands.ts';
import { pack } from '../../shared/metadata/log/packing.ts';
import type { Snapshot } from '../../shared/metadata/log/position.ts';
import { applyEntry, createEntry, MAX_PROPOSAL_BYTES } from '../../shared/metadata/log/records.ts';
import { findOutcome } from '../../shared/metadata/lookup.ts';
import type { Membership } from '../../shared/metadata/member/membership.ts';
import type { LogStream } from '../../shared/transport/log-stream.ts';
import { judgeTail, readTail, type Verdict } from './stream-tail.ts';

/** A stream of twice this many records is cut back to this many. Older entries live on in every member's snapshot. */
export const KEPT_RECORDS = 256;
/** Makes the mailbox, and so an entry, hold at most 256 proposals. */
const LEAST_PROPOSAL_WEIGHT = MAX_PROPOSAL_BYTES / 256;
const MAX_APPEND_ATTEMPTS = 8;

/**
 * The stream answers, but no data node is running. A stream and a coordinator that were restored from a backup together
 * look sound, and only a data node's copy can show otherwise, so until one comes nothing is read or added.
 */
export class IdleError extends Error {
  override readonly name = 'IdleError';

  constructor() {
    super('no data node is running');
  }
}

type Request = Proposal | 'refresh';

/** The actor through which a coordinator reads the stream, appends to it, and reseeds it. */
export class Sequencer {
  /** Why the log cannot be appended to; undefined if it can. */
  fault: Error | undefined = new Error('the metadata log has not been read yet');
  readonly counters = { appends: 0, appendConflicts: 0, reseeds: 0 };
  private readonly actor: Actor<Request>;
  /** Whether members have been asked for their copies since the stream was last out of reach. */
  private hasSurveyed = false;
  private awaitingSinceMs: number | undefined;
  /** The calls of `refreshWithoutQuorum` that are under way. */
  private waivers = 0;

  constructor(
    private readonly host: Host,
    private readonly stream: LogStream,
    private readonly membership: Membership,
    /** How long a reseeding waits for every data node, before it makes do with half of the members. */
    private readonly patienceMs: number,
  ) {
    this.actor = membership.supervisor.spawn<Request>({
      kind: 'metadata-sequencer',
      capacity: MAX_PROPOSAL_BYTES,
      weigh: (request) => Math.max(LEAST_PROPOSAL_WEIGHT, pack(request).length),
      start: () => ({ receiveAll: (requests) => this.handle(requests.filter((request) => request !== 'refresh')) }),
      isRefusal: () => true,
    });
  }

  /** Resolves once the proposal's outcome is in this coordinator's fsynced copy. */
  commit(proposal: Proposal, signal: AbortSignal): Promise<void> {
    return this.actor.ask(proposal, signal);
  }

  /** Follows the stream to its end, and reseeds it if need be. The result is in `fault`. */
  async refresh(): Promise<void> {
    await this.actor.ask('refresh').catch(() => undefined);
  }

  /** As `refresh`, for an operator who knows that the absent members will not return. Gives the `fault`. */
  async refreshWithoutQuorum(): Promise<Error | undefined> {
    this.waivers++;
    await this.refresh();
    this.waivers--;
    return this.fault;
  }

  private async handle(proposals: readonly Proposal[]): Promise<void> {
    try {
      await this.commitAll(proposals);
      this.setFault(undefined);
    } catch (error) {
      this.hasSurveyed = false;
      this.setFault(error instanceof Error ? error : new Error(String(error)));
      throw error;
    }
  }

  private async commitAll(proposals: readonly Proposal[]): Promise<void> {
    for (let attempt = 0; attempt < MAX_APPEND_ATTEMPTS; attempt++) {
      const head = await this.synchronise();
      const pending = proposals.filter(({ id }) => !findOutcome(head.state, id));
      if (pending.length === 0) return;
      this.counters[attempt === 0 ? 'appends' : 'appendConflicts']++;
      await this.append(head, pending);
    }
    throw new Error('other coordinators keep appending to the metadata log first');
  }

  private async append(head: Snapshot, proposals: readonly Proposal[]): Promise<void> {
    const entry = createEntry(head, this.host.random.id(), proposals);
    // An entry that the reducer cannot apply would stop every copy, so it must fail here first.
    applyEntry(head, entry);
    await this.stream.append(entry.frame);
  }

  /** Gives the head of the log, at a moment when the stream and the local copy agree on it. */
  private async synchronise(): Promise<Snapshot> {
    const { membership } = this;
    let witnesses = membership.heartbeats.alive();
    if (!this.hasSurveyed && (await this.hasHistory())) witnesses = await membership.survey();
    this.hasSurveyed = true;
    if (!witnesses.some(({ role }) => role === 'node') && (await this.mayDescribeData())) throw new IdleError();
    let { head, fault } = await this.follow();
    const isOutranked = witnesses.some(({ position }) => membership.follower.isBehind(position));
    if (fault !== undefined || isOutranked) ({ head, fault } = await this.recover());
    if (fault !== undefined) throw new Error('the metadata stream changed while it was being reseeded');
    this.awaitingSinceMs = undefined;
    return head;
  }

  private async hasHistory(): Promise<boolean> {
    return (await this.stream.bounds()).last > 0 || this.membership.state.index > 0;
  }

  private async mayDescribeData(): Promise<boolean> {
    const { state } = this.membership;
    return state.index === 0 ? this.hasHistory() : state.nodes.length > 0;
  }

  /** Copies what the stream has beyond our copy. */
  private async follow(): Promise<{ head: Snapshot; fault: Verdict['fault'] }> {
    const { follower } = this.membership;
    for (;;) {
      const start = follower.position;
      const bounds = await this.stream.bounds();
      const { accepted, fault } = judgeTail(await readTail(this.stream, bounds, start), start);
      await follower.append(accepted);
      if (fault === undefined && bounds.last - bounds.first >= 2 * KEPT_RECORDS) {
        await this.stream.trim(bounds.last - KEPT_RECORDS);
      }
      // A peer may have moved the copy on meanwhile, and the verdict is only about the entry that it started from.
      if (follower.head.hash === (accepted.at(-1) ?? start).hash) return { head: follower.head, fault };
    }
  }

  /** Takes the best copy in reach and, if the stream does not hold that either, begins a new epoch from it. */
  private async recover(): Promise<{ head: Snapshot; fault: Verdict['fault'] }> {
    const { membership, host } = this;
    const present = (await this.hasHistory()) ? await membership.survey() : [];
    const { head, fault } = await this.follow();
    if (present.some(({ position }) => membership.follower.isBehind(position))) {
      throw new Error('cannot fetch the best copy of the metadata');
    }
    if (fault === undefined) return { head, fault };
    const { state } = head;
    if (state.index === 0 && fault === 'ahead') {
      throw new Error('waiting for a member that has a copy of the metadata');
    }
    const absent = membership.absentFrom(present);
    // A change is acknowledged through a data node, so with all of those present none can be missing.
    const skipIds = absent.some((member) => state.nodes.some(({ id }) => id === member.id));
    if (skipIds && this.waivers === 0) this.checkQuorum(absent.length);

    const epoch = state.epoch + 1;
    const clusterId = state.clusterId || host.random.id();
    await this.append(head, [{ id: host.random.id(), command: { kind: 'beginEpoch', clusterId, epoch, skipIds } }]);
    if (state.index > 0) {
      this.counters.reseeds++;
      host.log.warn(
        { stream: fault, epoch, index: state.index, absent_members: absent.length },
        'Reseeded the metadata stream',
      );
    }
    return this.follow();
  }

  private checkQuorum(absent: number): void {
    const nowMs = this.host.clock.monotonicMs();
    const { nodes, coordinators } = this.membership.state;
    const members = nodes.length + coordinators.length;
    const hasHalf = absent * 2 <= members;
    this.awaitingSinceMs = hasHalf ? (this.awaitingSinceMs ?? nowMs) : undefined;
    if (nowMs - (this.awaitingSinceMs ?? nowMs) >= this.patienceMs && hasHalf) return;
    throw new Error(
      `the metadata stream must be reseeded, and ${absent} of ${members} members have not shown their copies`,
    );
  }

  private setFault(fault: Error | undefined): void {
    if (fault?.message !== this.fault?.message) {
      if (fault instanceof IdleError) this.host.log.info('Waiting for a data node');
      else if (fault) this.host.log.warn({ reason: fault.message }, 'Metadata log is unavailable');
      else this.host.log.info({ index: this.membership.state.index }, 'Metadata log is available');
    }
    this.fault = fault;
    this.membership.setServing(fault === undefined);
  }
}
