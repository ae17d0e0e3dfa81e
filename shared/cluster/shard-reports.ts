/** Joins what metadata says of shards with what the nodes say of their copies. */
import type { NodeId, ShardId } from '../ids.ts';
import { allShards, locateShard, type ShardLocation } from '../metadata/lookup.ts';
import type { Liveness } from '../metadata/replica.ts';
import type { Member, MetadataState, Shard } from '../metadata/state.ts';
import { MICROSECOND } from '../time/duration.ts';
import { formatRfc3339 } from '../time/rfc3339.ts';
import type { NodeSurvey, RunningRepair, ShardDetail } from './protocol.ts';
import type { CopyReport, CopyState, MoveReport, NodeReport, ShardReport } from './report.ts';

type Surveys = ReadonlyMap<NodeId, NodeSurvey>;

export function modeOf(_node: Member): NodeReport['mode'] {
  return 'active';
}

export function reportShards(
  state: MetadataState,
  liveness: Pick<Liveness, 'isUp'>,
  surveys: Surveys,
  detail: ShardDetail,
): ShardReport[] {
  const activeCount = state.nodes.filter((node) => modeOf(node) === 'active').length;
  const repairs = new Map<NodeId, Map<ShardId, RunningRepair>>();
  for (const [node, survey] of surveys) repairs.set(node, new Map(survey.repairs.map((each) => [each.shard, each])));
  const reports: ShardReport[] = [];
  for (const location of allShards(state)) {
    const { shard, policy } = location;
    const wantedCopies = Math.max(1, Math.min(policy.replication, activeCount));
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
  const lag = survey?.lagging.get(shard.id);
  let state: CopyState = 'ok';
  if (!isUp) state = 'down';
  else if (mark !== undefined) state = 'marked';
  else if (lag !== undefined) state = 'lagging';
  const stored = survey?.stored.get(shard.id) ?? null;
  return { node, state, reason: mark ?? lag ?? null, repair: repair?.state ?? null, stored };
}

export function reportMoves(state: MetadataState, surveys: Surveys): MoveReport[] {
  return [...surveys].flatMap(([to, { incoming }]) =>
    incoming.flatMap(({ shard, from, copiedBytes, totalBytes, startedMicros }) => {
      const location = locateShard(state, shard);
      if (location === undefined) return [];
      const names = { shard, database: location.database.name, policy: location.policy.name };
      const startedAt = formatRfc3339(BigInt(startedMicros) * MICROSECOND);
      return [{ ...names, from, to, cause: 'repair', phase: 'copying', copiedBytes, totalBytes, startedAt }];
    }),
  );
}
