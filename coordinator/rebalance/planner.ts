/** Decides where replicas belong. It is a pure function of the metadata. */
import type { NodeId, ShardId } from '../../shared/ids.ts';
import { allPolicies } from '../../shared/metadata/lookup.ts';
import { deadNodes, dependsOn, eligibleNodes, ownersAfterMove } from '../../shared/metadata/moves.ts';
import type { MetadataState, MoveReason } from '../../shared/metadata/state.ts';
import { type Bin, binsOf, cheapest, Placement } from './layout.ts';
import { level } from './level.ts';

/** A few milliseconds of work. */
const ITEMS_PER_TURN = 40_000;
/** About what it costs to look at one shard, where looking at one node costs 1. */
const SHARD_COST = 20;
/** Outweighs any difference in load. */
const ZONE_COST = 2 ** 32;
const BY_URGENCY: readonly MoveReason[] = ['dead node', 'replication', 'drain', 'zone', 'balance'];

/** With no `from` it adds a copy, and with no `to` it removes one. */
export interface PlannedMove {
  readonly shard: ShardId;
  /** As they will be when this move's turn comes. */
  readonly owners: readonly NodeId[];
  readonly from: NodeId | undefined;
  readonly to: NodeId | undefined;
  readonly reason: MoveReason;
}

export interface Plan {
  /** Those not yet begun, the most urgent first. One shard's are in order. */
  readonly moves: readonly PlannedMove[];
  /** How many replicas each data node owns, and will own after the plan and the moves under way. */
  readonly nodes: readonly { readonly id: NodeId; readonly replicas: number; readonly plannedReplicas: number }[];
  /** The shards that are left as an operator placed them. */
  readonly pinned: readonly ShardId[];
  /** The shards that cannot be rebuilt, because only dead nodes have their data. */
  readonly stranded: readonly ShardId[];
}

/** `rest` is called every few milliseconds, and may let other work run. */
export async function planMoves(state: MetadataState, rest: () => Promise<void>): Promise<Plan> {
  const planner = new Planner(state);
  let items = 0;
  for (const cost of planner.run()) {
    items += cost;
    if (items < ITEMS_PER_TURN) continue;
    items = 0;
    await rest();
  }
  return planner.result();
}

/** Its generators yield how much work they have done. */
class Planner {
  private readonly bins: readonly Bin[];
  private readonly dead: readonly NodeId[];
  private readonly draining: readonly NodeId[];
  private readonly placements: Placement[] = [];
  private readonly moves = new Map(BY_URGENCY.map((reason): [MoveReason, PlannedMove[]] => [reason, []]));
  private readonly counts: Map<NodeId, { replicas: number; plannedReplicas: number }>;
  private readonly pinned: ShardId[] = [];
  private readonly stranded: ShardId[] = [];

  constructor(private readonly state: MetadataState) {
    this.bins = binsOf(eligibleNodes(state));
    this.dead = deadNodes(state);
    this.draining = state.nodes.filter((node) => node.isDraining).map((node) => node.id);
    this.counts = new Map(state.nodes.map(({ id }) => [id, { replicas: 0, plannedReplicas: 0 }]));
  }

  *run(): Generator<number> {
    const { bins, placements } = this;
    yield* this.survey();
    if (bins.length === 0) return;
    for (const placement of placements) yield SHARD_COST + this.resize(placement) + this.rezone(placement);
    // What has to move anyway may as well go elsewhere, which costs nothing.
    const changed = placements.filter((placement) => placement.isChanged);
    yield* level(bins, changed, ({ owners }, from, to) => !owners.includes(from.id) || owners.includes(to.id));
    yield* level(bins, placements.filter(mayMoveForBalance), () => true);
    for (const placement of placements) {
      if (placement.isChanged) this.listMoves(placement);
      yield SHARD_COST;
    }
  }

  result(): Plan {
    const { pinned, stranded } = this;
    const nodes = Array.from(this.counts, ([id, counts]) => ({ id, ...counts }));
    return { moves: [...this.moves.values()].flat(), nodes, pinned, stranded };
  }

  /** Puts each replica that may stay where it is. */
  private *survey(): Generator<number> {
    const binsById = new Map(this.bins.map((bin) => [bin.id, bin]));
    for (const { policy } of allPolicies(this.state)) {
      const ofPolicy = [new Uint32Array(this.bins.length)];
      for (const { shards } of policy.groups) {
        const tallies = shards.length > 1 ? [...ofPolicy, new Uint32Array(this.bins.length)] : ofPolicy;
        for (const shard of shards) {
          const owners = ownersAfterMove(shard);
          const placement = new Placement(shard, owners, shard.pinnedCopies ?? policy.replication, tallies);
          for (const node of shard.owners) this.count(node, 'replicas', 1);
          for (const node of owners) {
            const bin = binsById.get(node);
            if (bin !== undefined) placement.add(bin);
            this.count(node, 'plannedReplicas', 1);
          }
          if (shard.pinnedCopies !== undefined) this.pinned.push(shard.id);
          if (this.dead.length > 0 && dependsOn(shard, this.dead)) this.stranded.push(shard.id);
          else this.placements.push(placement);
        }
        yield SHARD_COST * shards.length;
      }
    }
  }

  /** Gives the shard as many replicas as it should have. Returns the work done. */
  private resize(placement: Placement): number {
    const copies = Math.min(placement.copies, this.bins.length);
    const work = Math.abs(copies - placement.bins.length) * this.bins.length;
    for (let bin = worstOf(placement); bin && placement.bins.length > copies; bin = worstOf(placement)) {
      placement.remove(bin);
    }
    while (placement.bins.length < copies) placement.add(this.bestFor(placement) ?? this.bins[0]);
    return work;
  }

  /** Takes replicas out of zones that have two more than another could. Returns the work done. */
  private rezone(placement: Placement): number {
    if (placement.shard.pinnedCopies !== undefined) return 0;
    for (let work = 0; ; work += this.bins.length) {
      const from = worstOf(placement);
      if (from === undefined || placement.crowding(from) === 1) return work;
      const to = this.bestFor(placement);
      if (to === undefined || placement.crowding(to) + 1 >= placement.crowding(from)) return work + this.bins.length;
      placement.remove(from);
      placement.add(to);
      placement.isRezoned = true;
    }
  }

  private bestFor(placement: Placement): Bin | undefined {
    return cheapest(this.bins, (bin) =>
      placement.bins.includes(bin) ? Number.POSITIVE_INFINITY : placement.crowding(bin) * ZONE_COST + bin.load,
    );
  }

  private listMoves(placement: Placement): void {
    const arriving = placement.bins.map((bin) => bin.id).filter((node) => !placement.owners.includes(node));
    const leaving = this.leavers(placement, arriving.length);
    let { owners } = placement;
    let list: PlannedMove[] | undefined;
    for (let step = 0; step < Math.max(arriving.length, leaving.length); step++) {
      const [from, to] = [leaving.at(step), arriving.at(step)];
      const reason = this.reasonFor(placement, from, to);
      list ??= this.moves.get(reason);
      list?.push({ shard: placement.shard.id, owners, from, to, reason });
      owners = [...owners.filter((node) => node !== from), ...(to === undefined ? [] : [to])];
      if (from !== undefined) this.count(from, 'plannedReplicas', -1);
      if (to !== undefined) this.count(to, 'plannedReplicas', 1);
    }
  }

  /** Dead nodes first, then draining ones. A dead owner that no node can replace stays, in case it comes back. */
  private leavers({ owners, bins, copies }: Placement, arrivals: number): NodeId[] {
    const rank = (node: NodeId): number => (this.dead.includes(node) ? 0 : this.draining.includes(node) ? 1 : 2);
    const leaving = owners.filter((node) => !bins.some((bin) => bin.id === node)).sort((a, b) => rank(a) - rank(b));
    if (arrivals > 0 || bins.length >= copies) return leaving;
    return leaving.filter((node) => this.draining.includes(node));
  }

  private reasonFor(placement: Placement, from: NodeId | undefined, to: NodeId | undefined): MoveReason {
    if (from !== undefined && this.dead.includes(from)) return 'dead node';
    if (from !== undefined && this.draining.includes(from)) return 'drain';
    if (from === undefined || to === undefined) return 'replication';
    return placement.isRezoned ? 'zone' : 'balance';
  }

  private count(node: NodeId, field: 'replicas' | 'plannedReplicas', change: number): void {
    const counts = this.counts.get(node);
    if (counts !== undefined) counts[field] += change;
  }
}

/** The replica to give up first: in the most crowded zone, and there on the fullest node. */
function worstOf(placement: Placement): Bin | undefined {
  return cheapest(placement.bins, (bin) => -(placement.crowding(bin) * ZONE_COST + bin.load));
}

function mayMoveForBalance({ shard }: Placement): boolean {
  return shard.pinnedCopies === undefined && shard.move === undefined && shard.repairs.length === 0;
}
