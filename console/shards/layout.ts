/** Arranges a report's shards by policy, time and node. */
import type { CopyReport, MoveReport, ShardReport } from '../../shared/cluster/report.ts';

/** What the map shows of one copy. */
export type Look = 'ok' | 'lagging' | 'marked' | 'repairing' | 'arriving' | 'leaving' | 'down';

export interface Placement {
  readonly shard: ShardReport;
  readonly node: number;
  readonly look: Look;
}

export interface Group {
  readonly id: number;
  readonly startMs: number;
  readonly endMs: number;
  readonly placements: Placement[];
}

export interface PolicyMap {
  readonly database: string;
  readonly policy: string;
  readonly shards: ShardReport[];
  /** In time order. */
  readonly groups: Group[];
}

/** By name, with `_internal` last. */
export function layOut(shards: readonly ShardReport[], moves: readonly MoveReport[]): PolicyMap[] {
  const maps = new Map<string, PolicyMap>();
  const groups = new Map<number, Group>();
  for (const shard of shards) {
    const { database, policy, start, end } = shard;
    const key = JSON.stringify([database, policy]);
    const map = maps.get(key) ?? { database, policy, shards: [], groups: [] };
    maps.set(key, map);
    map.shards.push(shard);
    let group = groups.get(shard.group);
    if (group === undefined) {
      group = { id: shard.group, startMs: Date.parse(start), endMs: Date.parse(end), placements: [] };
      groups.set(group.id, group);
      map.groups.push(group);
    }
    group.placements.push(...placementsOf(shard, moves));
  }
  for (const map of maps.values()) map.groups.sort((a, b) => a.startMs - b.startMs);
  const isInternal = ({ database }: PolicyMap): number => Number(database === '_internal');
  return [...maps.values()].sort(
    (a, b) => isInternal(a) - isInternal(b) || a.database.localeCompare(b.database) || a.policy.localeCompare(b.policy),
  );
}

/** The owners, and any node that the shard is on its way to or has yet to be deleted from. */
export function placementsOf(shard: ShardReport, moves: readonly MoveReport[]): Placement[] {
  const own = moves.filter((move) => move.shard === shard.id);
  const others = new Set(own.flatMap(({ from, to }) => [from, to]).filter((node) => node !== null));
  for (const { node } of shard.copies) others.delete(node);
  const isArriving = (node: number): boolean => own.some(({ to }) => to === node);
  return [
    ...shard.copies.map((copy): Placement => ({ shard, node: copy.node, look: lookOf(copy, own) })),
    ...Array.from(others, (node): Placement => ({ shard, node, look: isArriving(node) ? 'arriving' : 'leaving' })),
  ];
}

export function needsAttention(shard: ShardReport, moves: readonly MoveReport[]): boolean {
  return shard.copies.length < shard.wantedCopies || placementsOf(shard, moves).some(({ look }) => look !== 'ok');
}

function lookOf({ node, state, repair }: CopyReport, moves: readonly MoveReport[]): Look {
  if (state === 'down') return 'down';
  const arrival = moves.find(({ to }) => to === node);
  if (arrival !== undefined) return arrival.cause === 'repair' ? 'repairing' : 'arriving';
  if (repair === 'running' || repair === 'queued') return 'repairing';
  if (repair === 'missing' || repair === 'lost') return 'marked';
  // A copy that is about to go is no longer read, which the report calls lagging.
  return state !== 'marked' && moves.some(({ from }) => from === node) ? 'leaving' : state;
}
