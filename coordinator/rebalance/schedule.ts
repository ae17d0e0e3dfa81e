import type { NodeId } from '../../shared/ids.ts';
import type { MoveOrder } from '../../shared/metadata/commands.ts';
import { locateShard, needsRepair } from '../../shared/metadata/lookup.ts';
import { deadNodes, unsettledShards } from '../../shared/metadata/moves.ts';
import type { MetadataState, Move, Shard } from '../../shared/metadata/state.ts';
import { cheapest } from './layout.ts';
import type { PlannedMove } from './planner.ts';

/** Keeps a command far below the largest that the log takes. */
const MAX_ORDERS = 1000;

export interface Conditions {
  readonly state: MetadataState;
  /** The data nodes that are up. */
  readonly up: ReadonlySet<NodeId>;
  readonly maxMovesPerNode: number;
}

/** Takes out of `waiting` the moves that can begin now: those whose nodes are all up, and have room for another. */
export function takeStartable(waiting: Set<PlannedMove>, { state, up, maxMovesPerNode }: Conditions): MoveOrder[] {
  const dead = deadNodes(state);
  const busy = new Map<NodeId, number>();
  const movesOn = (node: NodeId): number => busy.get(node) ?? 0;
  const hasRoom = (node: NodeId | undefined): boolean => node === undefined || movesOn(node) < maxMovesPerNode;
  const occupy = (move: Pick<Move, 'from' | 'to' | 'source'>): void => {
    for (const node of new Set([move.from, move.to, move.source])) {
      if (node !== undefined && up.has(node)) busy.set(node, movesOn(node) + 1);
    }
  };
  const canRun = (shard: Shard, to: NodeId | undefined): boolean =>
    (to === undefined || up.has(to)) && shard.owners.every((node) => up.has(node) || dead.includes(node));
  // A move that waits for a node to come back keeps no other from starting.
  for (const { shard } of unsettledShards(state)) if (shard.move && canRun(shard, shard.move.to)) occupy(shard.move);

  const orders: MoveOrder[] = [];
  for (const move of waiting) {
    if (!hasRoom(move.to) || !hasRoom(move.from) || !move.owners.some((n) => up.has(n) && hasRoom(n))) continue;
    const shard = locateShard(state, move.shard)?.shard;
    if (!shard || shard.move || shard.owners.join() !== move.owners.join() || !canRun(shard, move.to)) continue;
    const living = shard.owners.filter((node) => !dead.includes(node));
    const sound = living.filter((node) => !needsRepair(shard, node));
    // Queries keep off a copy that is being removed, so the others must be fit to read.
    if (move.to === undefined && sound.length === 1 && sound[0] === move.from) continue;
    const source = move.to === undefined ? undefined : cheapest(sound.length > 0 ? sound : living, movesOn);
    if (!hasRoom(source)) continue;
    waiting.delete(move);
    occupy({ ...move, source });
    if (orders.push({ ...move, source }) === MAX_ORDERS) break;
  }
  return orders;
}
