/** Keeps Tidemark out of InfluxDB's directories, which are the way back if a migration goes wrong. */
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { MARKER_FILE } from '../../shared/data-directory/data-directory.ts';
import { StartupError } from '../../shared/startup-error.ts';

/** How many entries of each directory are looked into. */
const MAX_ENTRIES = 8;
/** The deepest of InfluxDB's files, seen from its root, is `wal/DATABASE/POLICY/SHARD/_00001.wal`. */
const MAX_DEPTH = 4;

/** Throws if `path` lies in or around one of the `known` directories, or holds files such as InfluxDB makes. */
export function checkNotInfluxDbs(path: string, known: readonly string[]): void {
  const ours = realPathOf(path);
  const overlapping = known.find((each) => {
    const [a, b] = [ours, realPathOf(each)].map((directory) => join(directory, sep));
    return a.startsWith(b) || b.startsWith(a);
  });
  const evidence = overlapping ?? (existsSync(join(ours, MARKER_FILE)) ? undefined : findInfluxDbFile(ours, 0));
  if (evidence === undefined) return;
  throw new StartupError(
    `will not write to ${path}, since ${evidence} is InfluxDB's: give Tidemark a directory of its own with --data-dir`,
  );
}

/** With the links resolved in as much of it as exists. */
function realPathOf(path: string): string {
  const absolute = resolve(path);
  try {
    return realpathSync(absolute);
  } catch {
    return absolute === dirname(absolute) ? absolute : join(realPathOf(dirname(absolute)), basename(absolute));
  }
}

function findInfluxDbFile(directory: string, depth: number): string | undefined {
  const names = namesIn(directory);
  const telling = depth < 2 ? /^(meta\.db|_series)$/ : /^(_series|_\d+\.wal|\d+-\d+\.tsm)$/;
  const found = names.find((name) => telling.test(name));
  if (found !== undefined) return join(directory, found);
  for (const name of depth < MAX_DEPTH ? names.slice(0, MAX_ENTRIES) : []) {
    const deeper = findInfluxDbFile(join(directory, name), depth + 1);
    if (deeper !== undefined) return deeper;
  }
  return undefined;
}

/** None for a file, or for a directory that is missing or closed. */
function namesIn(directory: string): string[] {
  try {
    return readdirSync(directory);
  } catch {
    return [];
  }
}
