/** Decides which of a shard's files to rewrite next. It is pure, and every plan brings the shard nearer to rest. */
import type { FileFacts } from '../file/footer.ts';

export interface PlannedFile
  extends Pick<FileFacts, 'level' | 'pointsPerBlock' | 'seriesCount' | 'blockCount' | 'versionCount'> {
  readonly sizeBytes: number;
  /** Whether a tombstone may still hide some of it. */
  readonly hasDeletes: boolean;
  /** Whether a compaction is reading it. */
  readonly isBusy: boolean;
}

export interface PlanningState {
  /** Whether writes have stopped, which makes full and optimising compactions worth their cost. */
  readonly isCold: boolean;
  readonly optimisedPointsPerBlock: number;
}

/** Rewrites the adjacent files `[from, to)` as one. */
export interface Plan {
  readonly kind: 'level' | 'full' | 'optimise';
  readonly from: number;
  readonly to: number;
  readonly level: number;
  readonly pointsPerBlock: number;
  /** Why the shard is not fully compacted without it. */
  readonly reason: string;
}

const FILES_PER_LEVEL = 4;
const MAX_GROUP_FILES = 32;
export const MAX_GROUP_BYTES = 2 ** 30;
/** A compaction holds its inputs' versions in memory. */
export const MAX_GROUP_VERSIONS = 2 ** 21;

/** `files` are in generation order. Undefined if there is nothing to do. */
export function planCompaction(files: readonly PlannedFile[], state: PlanningState): Plan | undefined {
  return (
    planLevel(files) ??
    (state.isCold ? planFull(files) : undefined) ??
    planPurge(files) ??
    (state.isCold ? planOptimise(files, state.optimisedPointsPerBlock) : undefined)
  );
}

/** Undefined if the files are as compact as they will get. */
export function whyNotFullyCompacted(
  files: readonly PlannedFile[],
  optimisedPointsPerBlock: number,
): string | undefined {
  if (files.some((file) => file.isBusy)) return 'a compaction is running';
  return planCompaction(files, { isCold: true, optimisedPointsPerBlock })?.reason;
}

/** The lowest level goes first. A file counts as of the highest level that follows it, so none is ever left behind. */
function planLevel(files: readonly PlannedFile[]): Plan | undefined {
  for (let end = files.length; end > 0; ) {
    const { level } = files[end - 1];
    let start = end - 1;
    while (start > 0 && files[start - 1].level <= level) start--;
    const group = findGroup(files, start, end, FILES_PER_LEVEL);
    if (group !== undefined) {
      const reason = `${group.to - group.from} files wait at level ${level}`;
      return { ...plan('level', files, group, reason), level: level + 1 };
    }
    end = start;
  }
  return undefined;
}

function planFull(files: readonly PlannedFile[]): Plan | undefined {
  const group = findGroup(files, 0, files.length, 2);
  return group && plan('full', files, group, `${group.to - group.from} files could be one`);
}

function planPurge(files: readonly PlannedFile[]): Plan | undefined {
  const from = files.findIndex((file) => file.hasDeletes && !file.isBusy);
  return from < 0 ? undefined : plan('full', files, { from, to: from + 1 }, 'a file still holds deleted data');
}

function planOptimise(files: readonly PlannedFile[], pointsPerBlock: number): Plan | undefined {
  const from = files.findIndex(
    (file) => !file.isBusy && file.pointsPerBlock < pointsPerBlock && file.blockCount > file.seriesCount,
  );
  if (from < 0) return undefined;
  return { ...plan('optimise', files, { from, to: from + 1 }, 'a file has small blocks'), pointsPerBlock };
}

type Group = Pick<Plan, 'from' | 'to'>;

/** The first run of at least `least` files in `[start, end)` that fits in one file, made as long as will fit. */
function findGroup(files: readonly PlannedFile[], start: number, end: number, least: number): Group | undefined {
  for (let from = start; from + least <= end; from++) {
    let to = from;
    for (let sizeBytes = 0, versions = 0; to < end && to - from < MAX_GROUP_FILES && !files[to].isBusy; to++) {
      sizeBytes += files[to].sizeBytes;
      versions += files[to].versionCount;
      if (sizeBytes > MAX_GROUP_BYTES || versions > MAX_GROUP_VERSIONS) break;
    }
    if (to - from >= least) return { from, to };
  }
  return undefined;
}

function plan(kind: Plan['kind'], files: readonly PlannedFile[], group: Group, reason: string): Plan {
  const inputs = files.slice(group.from, group.to);
  const level = Math.max(...inputs.map((file) => file.level));
  return { kind, ...group, level, pointsPerBlock: Math.max(...inputs.map((file) => file.pointsPerBlock)), reason };
}
