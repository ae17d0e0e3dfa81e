import { messageOf } from '../../shared/errors.ts';
import { wallTime } from '../../shared/host/clock.ts';
import type { NodeId } from '../../shared/ids.ts';
import type { Command } from '../../shared/metadata/commands.ts';
import { locateShard } from '../../shared/metadata/lookup.ts';
import type { MemberOptions, Membership } from '../../shared/metadata/member/membership.ts';
import { shardsHeldBy, unsettledShards } from '../../shared/metadata/moves.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';
import { MOVE_PROGRESS } from '../../shared/rebalance/progress.ts';
import type { RebalanceSettings } from '../../shared/rebalance/settings.ts';
import { nodePeer } from '../../shared/rpc/peer.ts';
import { type Plan, type PlannedMove, planMoves } from './planner.ts';
import { takeStartable } from './schedule.ts';

/** The rest between turns while moves are being started. Otherwise it is a heartbeat's. */
const BUSY_INTERVAL_MS = 100;

/** What one holder of the lease remembers. All that matters is in the metadata, so the next starts afresh. */
interface Term {
  readonly fence: number;
  readonly downSinceMs: Map<NodeId, number>;
  waiting: Set<PlannedMove>;
  planAtMs: number;
  /** The nodes that `waiting` was planned for. */
  nodes: MetadataState['nodes'];
  /** Whether a move of this plan has begun. */
  isUnderWay: boolean;
}

/** Starts moves, and watches over the nodes that they need, on the coordinator that holds the lease. */
export class Rebalancer {
  private term: Term | undefined;
  private planned: { readonly state: MetadataState; readonly plan: Promise<Plan> } | undefined;

  constructor(
    private readonly parts: Pick<MemberOptions, 'host' | 'rpc'>,
    private readonly membership: Membership,
    readonly settings: RebalanceSettings,
  ) {
    membership.supervisor.run('rebalancer', (signal) => this.run(signal));
  }

  /** What is left to move, also while rebalancing is paused or disabled. Any coordinator can tell. */
  plan(): Promise<Plan> {
    const { state } = this.membership;
    if (this.planned?.state.databases !== state.databases || this.planned.state.nodes !== state.nodes) {
      this.planned = { state, plan: planMoves(state, () => this.parts.host.clock.yield()) };
    }
    return this.planned.plan;
  }

  private async run(signal: AbortSignal): Promise<void> {
    const { clock, log } = this.parts.host;
    for (let isBusy = false; ; ) {
      await clock.sleep(isBusy ? BUSY_INTERVAL_MS : this.membership.heartbeats.intervalMs, signal);
      isBusy = await this.turn().catch((error) => {
        log.info({ reason: messageOf(error) }, 'Postponed rebalancing');
        return false;
      });
    }
  }

  /** Resolves with whether a plan is being carried out. */
  private async turn(): Promise<boolean> {
    const term = this.currentTerm();
    if (term === undefined) return false;
    await this.judgeNodes(term);
    await this.rewindStalled(term);
    await this.removeDrained(term);
    if (this.membership.state.isRebalancePaused) {
      term.planAtMs = 0;
      return false;
    }
    await this.maybePlan(term);
    return this.startMoves(term);
  }

  private currentTerm(): Term | undefined {
    const { state, memberId, eviction } = this.membership;
    if (state.lease === undefined || state.lease.holder !== memberId || eviction) this.term = undefined;
    else if (this.term?.fence !== state.lease.fence) {
      const planAtMs = this.parts.host.clock.monotonicMs() + this.settings['check-interval'];
      const { fence } = state.lease;
      this.term = { fence, downSinceMs: new Map(), waiting: new Set(), planAtMs, nodes: [], isUnderWay: false };
    }
    return this.term;
  }

  /** Declares dead the nodes that have been down for too long, and takes that back when they return. */
  private async judgeNodes(term: Term): Promise<void> {
    const { clock, log } = this.parts.host;
    const { state } = this.membership;
    const { enabled, 'dead-node-timeout': timeoutMs } = this.settings;
    const up = this.nodesUp();
    // If most nodes seem to be down, the fault may well be here, and the rest could not take their load.
    const mayDeclare = enabled && timeoutMs > 0 && !state.isRebalancePaused && 2 * up.size >= state.nodes.length;
    for (const { id, isDead = false } of state.nodes) {
      if (up.has(id) || !mayDeclare) term.downSinceMs.delete(id);
      else if (!term.downSinceMs.has(id)) term.downSinceMs.set(id, clock.monotonicMs());
      const isOverdue = clock.monotonicMs() - (term.downSinceMs.get(id) ?? Number.POSITIVE_INFINITY) >= timeoutMs;
      if (isDead ? !up.has(id) : !isOverdue) continue;
      await this.propose(term, { kind: 'declareDead', node: id, isDead: !isDead });
      if (isDead) log.info({ node_id: id }, 'Dead node is back');
      else log.warn({ node_id: id }, 'Declared a node dead');
      term.planAtMs = 0;
    }
  }

  /** A copy that is being verified counts for writes, so it should not wait in that phase for a node that is down. */
  private async rewindStalled(term: Term): Promise<void> {
    const { state, liveness } = this.membership;
    if (state.nodes.every(({ id }) => liveness.isUp(id))) return;
    for (const { shard } of unsettledShards(state)) {
      if (shard.move?.phase !== 'verifying' || shard.owners.every((node) => liveness.isUp(node))) continue;
      await this.propose(term, { kind: 'rewindMove', shard: shard.id, moveIndex: shard.move.index });
    }
  }

  private async removeDrained(term: Term): Promise<void> {
    const { rpc, host } = this.parts;
    for (const { id, isDraining } of this.membership.state.nodes) {
      if (!isDraining || !this.nodesUp().has(id) || shardsHeldBy(this.membership.state, id).length > 0) continue;
      const progress = await rpc.call(nodePeer(id), MOVE_PROGRESS, null).catch(() => undefined);
      if (!progress?.mayLeave) continue;
      await this.propose(term, { kind: 'removeNode', node: id, force: false, loseData: false });
      host.log.info({ node_id: id }, 'Removed a drained node');
    }
  }

  /** A node that joins waits for the next check, since others often join with it. One that drains does not. */
  private async maybePlan(term: Term): Promise<void> {
    const { clock, log } = this.parts.host;
    const { nodes } = this.membership.state;
    const drainingOf = (members: typeof nodes): string => members.flatMap((n) => (n.isDraining ? n.id : [])).join();
    const isOutdated = drainingOf(nodes) !== drainingOf(term.nodes) || (term.isUnderWay && nodes !== term.nodes);
    if (clock.monotonicMs() < term.planAtMs && !isOutdated) return;
    const isNeeded = this.settings.enabled || nodes.some((node) => node.isDraining);
    const plan = isNeeded ? await this.plan() : undefined;
    const moves = plan?.moves.filter(({ reason }) => this.settings.enabled || reason === 'drain') ?? [];
    if (moves.length > 0 && term.waiting.size === 0) {
      log.info({ moves: moves.length, pinned_shards: plan?.pinned.length }, 'Planned moves');
    }
    const planAtMs = clock.monotonicMs() + this.settings['check-interval'];
    Object.assign(term, { waiting: new Set(moves), planAtMs, nodes });
  }

  private async startMoves(term: Term): Promise<boolean> {
    const { clock, log } = this.parts.host;
    const { state } = this.membership;
    if (term.waiting.size === 0 && !term.isUnderWay) return false;
    const maxMovesPerNode = this.settings['max-moves'];
    const moves = takeStartable(term.waiting, { state, up: this.nodesUp(), maxMovesPerNode });
    if (moves.length > 0) {
      await this.propose(term, { kind: 'beginMoves', moves, startedAt: wallTime(clock) });
    }
    for (const { shard: id, reason, from, to } of moves) {
      const shard = locateShard(this.membership.state, id)?.shard;
      // The log passes over a move that a later change has overtaken.
      if (shard === undefined || shard === locateShard(state, id)?.shard) continue;
      term.isUnderWay = true;
      const fields = { shard_id: id, from_node: from, to_node: to, reason };
      if (shard.pinnedCopies === undefined) log.info(fields, 'Began a move');
      else log.warn(fields, 'Began to move a shard that an operator placed');
    }
    if (term.isUnderWay && moves.length === 0 && !unsettledShards(state).some(({ shard }) => shard.move)) {
      // The shards that were moving when the plan was made could not be part of it.
      Object.assign(term, { isUnderWay: false, planAtMs: 0 });
    }
    return term.isUnderWay;
  }

  /** Only those that have been heard from. */
  private nodesUp(): Set<NodeId> {
    const { state, liveness } = this.membership;
    return new Set(state.nodes.map(({ id }) => id).filter((id) => liveness.peer(id)?.up));
  }

  private propose({ fence }: Term, command: Command): Promise<void> {
    return this.membership.proposer.propose(command, fence);
  }
}
