/** Joins what metadata says of shards with what the nodes say of their copies. */
import type { NodeId, ShardId } from '../ids.ts';
import { allShards, locateShard, type ShardLocation } from '../metadata/lookup.ts';
import { eligibleNodes } from '../metadata/moves.ts';
import type { Liveness } from '../metadata/replica.ts';
import type { MetadataState, Shard } from '../metadata/state.ts';
import type { MoveReport as MoveProgress } from '../rebalance/progress.ts';
import { MICROSECOND } from '../time/duration.ts';
import { formatRfc3339 } from '../time/rfc3339.ts';
import type { NodeSurvey, RunningRepair, ShardDetail } from './protocol.ts';
import type { CopyReport, CopyState, MoveReport, ShardReport } from './report.ts';

type Surveys = ReadonlyMap<NodeId, NodeSurvey>;

export function reportShards(
  state: MetadataState,
  liveness: Pick<Liveness, 'isUp'>,
  surveys: Surveys,
  detail: ShardDetail,
): ShardReport[] {
  const eligibleCount = eligibleNodes(state).length;
  const repairs = new Map<NodeId, Map<ShardId, RunningRepair>>();
  for (const [node, survey] of surveys) repairs.set(node, new Map(survey.repairs.map((each) => [each.shard, each])));
  const reports: ShardReport[] = [];
  for (const location of allShards(state)) {
    const { shard, policy } = location;
    const wantedCopies = Math.max(1, Math.min(shard.pinnedCopies ?? policy.replication, eligibleCount));
    const copies = shard.owners.map((node) =>
      reportCopy(shard, node, liveness.isUp(node), surveys.get(node), repairs.get(node)?.get(shard.id)),
    );
    const isTroubled = copies.length < wantedCopies || copies.some((copy) => copy.state !== 'ok' || copy.repair);
    if (detail === 'all' || isTroubled) reports.push({ ...placeOf(location), wantedCopies, copies });
  }
  return reports.sort((a, b) => a.id - b.id);
}

function placeOf({ database, policy, group, shard }: ShardLocation): Omit<ShardReport, 'wantedCopies' | 'copies'> {
  const [start, end] = [formatRfc3339(group.range.start), formatRfc3339(group.range.end)];
  return { id: shard.id, database: database.name, policy: policy.name, group: group.id, start, end };
}

function reportCopy(
  shard: Shard,
  node: NodeId,
  isUp: boolean,
  survey: NodeSurvey | undefined,
  repair: RunningRepair | undefined,
): CopyReport {
  const mark = shard.repairs.find((each) => each.node === node)?.reason;
  // Queries keep off a copy that is coming or going, but that is no fault.
  const lag = shard.move?.to === node || shard.move?.from === node ? undefined : survey?.lagging.get(shard.id);
  let state: CopyState = 'ok';
  if (!isUp) state = 'down';
  else if (mark !== undefined) state = 'marked';
  else if (lag !== undefined) state = 'lagging';
  const stored = survey?.stored.get(shard.id) ?? null;
  return { node, state, reason: mark ?? lag ?? null, repair: repair?.state ?? null, stored };
}

/** The moves, and then the copies that anti-entropy is fetching. */
export function listMoves(state: MetadataState, progress: readonly MoveProgress[], surveys: Surveys): MoveReport[] {
  const moves = progress.map(({ shard, database, policy, phase, copiedBytes, totalBytes, ...rest }) => ({
    ...{ shard, database, policy, from: rest.from ?? null, to: rest.to ?? null, source: rest.source ?? null },
    ...{ cause: rest.reason ?? 'surplus', phase, copiedBytes, totalBytes },
    startedAt: rest.startedAt === undefined ? null : formatRfc3339(rest.startedAt),
    error: rest.error ?? null,
  }));
  const repairs = [...surveys].flatMap(([to, { incoming }]) =>
    incoming.flatMap(({ shard, from: source, copiedBytes, totalBytes, startedMicros }): MoveReport[] => {
      const location = locateShard(state, shard);
      if (!location?.shard.owners.includes(to) || location.shard.move?.to === to) return [];
      const place = { shard, database: location.database.name, policy: location.policy.name, from: null, to, source };
      const startedAt = formatRfc3339(BigInt(startedMicros) * MICROSECOND);
      return [{ ...place, cause: 'repair', phase: 'copying', copiedBytes, totalBytes, startedAt, error: null }];
    }),
  );
  return [...moves, ...repairs];
}
