import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { join } from 'node:path';

const MAX_WORKER_THREADS = 8;
/** Each thread has a heap and kernels of its own, beside the memtable or the files that it works on. */
const MEMORY_BYTES_PER_THREAD = 512 << 20;

/** What this process may use. */
export interface Limits {
  readonly memoryBytes: number;
  /** A fraction under a quota of less than one. */
  readonly processors: number;
}

/**
 * The least of what the machine has and what any control group around the process allows, in version 1 or 2. Node's own
 * figures miss the groups further out, such as a pod's or a slice's, and before Node 22 a quota of processor time too.
 */
export function readLimits(
  root = '/',
  machine: Limits = { memoryBytes: totalmem(), processors: availableParallelism() },
): Limits {
  const membership = readText(join(root, 'proc/self/cgroup'));
  const groupsOf = (controller: string): string[] =>
    enclosingGroups(membership, controller).map((path) => join(root, 'sys/fs/cgroup', controller, path));
  const memoryFiles = [
    ...groupsOf('').flatMap((group) => [join(group, 'memory.max'), join(group, 'memory.high')]),
    ...groupsOf('memory').map((group) => join(group, 'memory.limit_in_bytes')),
  ];
  const quotas = [
    ...groupsOf('').map((group) => readText(join(group, 'cpu.max')).split(' ')),
    ...groupsOf('cpu').map((group) => ['quota', 'period'].map((name) => readText(join(group, `cpu.cfs_${name}_us`)))),
  ];
  return {
    memoryBytes: leastLimit(machine.memoryBytes, memoryFiles.map(readText).map(Number)),
    processors: leastLimit(
      machine.processors,
      quotas.map(([quota, period]) => Number(quota) / Number(period)),
    ),
  };
}

export function workerThreadsWithin({ memoryBytes, processors }: Limits): number {
  const affordable = Math.max(1, Math.round(memoryBytes / MEMORY_BYTES_PER_THREAD));
  return Math.min(Math.ceil(processors), affordable, MAX_WORKER_THREADS);
}

/**
 * The paths of the process's group and of all around it; `controller` is empty for version 2. A container may be told a
 * path that it cannot see, and then has its own group at the top.
 */
function enclosingGroups(membership: string, controller: string): string[] {
  for (const [, controllers, path] of membership.matchAll(/^\d+:([^:\n]*):(.*)$/gm)) {
    if (!controllers.split(',').includes(controller)) continue;
    return path.split('/').map((_, depth, names) => names.slice(0, depth + 1).join('/'));
  }
  return [];
}

/** A missing file, `max` and -1 all mean no limit. */
function leastLimit(machine: number, limits: readonly number[]): number {
  return Math.min(machine, ...limits.filter((limit) => limit > 0));
}

function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
