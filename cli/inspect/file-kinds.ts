/** What each file of a data directory is, going by its path. */
import { readdir, stat } from 'node:fs/promises';
import { join, relative } from 'node:path';

/** How a file is laid out. `frames` lie end to end, and `appended frames` may end in one that a crash cut short. */
export type Layout = 'data file' | 'log' | 'clock' | 'frames' | 'appended frames';

export interface FileKind {
  /** Its row in the report of disk use. */
  readonly name: string;
  /** Undefined if there is nothing to check. */
  readonly layout?: Layout;
  /** What its mere presence tells. */
  readonly note?: string;
}

const KINDS: readonly (readonly [RegExp, FileKind])[] = [
  [/(^|\/)quarantine\/[^/]+$|\.damaged$/, { name: 'quarantine', note: 'was set aside as damaged' }],
  [/\.tmp$|(^|\/)data\/incoming\//, { name: 'unfinished' }],
  [/(^|\/)data\/shards\/\d+\/\d+-\d+\.data$/, { name: 'data files', layout: 'data file' }],
  [/(^|\/)data\/logs\/\d+-\d+\.log$/, { name: 'logs', layout: 'log' }],
  [/(^|\/)data\/damaged\/\d+$/, { name: 'other', note: 'this shard has lost data and is not yet repaired' }],
  [/(^|\/)data\/digests\/\d+$/, { name: 'digests', layout: 'frames' }],
  [/\.hints$/, { name: 'hinted handoff', layout: 'appended frames' }],
  [/(^|\/)(log|stream)$/, { name: 'metadata', layout: 'appended frames' }],
  [/(^|\/)(identity|log\.forked-\d+-\d+)$/, { name: 'metadata', layout: 'frames' }],
  [/\.reserve$/, { name: 'metadata' }],
  [/(^|\/)(data\/state|repair-marks)$/, { name: 'other', layout: 'frames' }],
  [/(^|\/)clock$/, { name: 'other', layout: 'clock' }],
];

export interface KnownFile {
  readonly path: string;
  readonly kind: FileKind;
}

/** Every file below `root`, sorted by path. */
export async function listFiles(root: string, directory = root): Promise<KnownFile[]> {
  const files: KnownFile[][] = [];
  for (const entry of (await readdir(directory, { withFileTypes: true })).sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = join(directory, entry.name);
    // Only root may read a mount's own `lost+found`.
    if (entry.name === 'lost+found') continue;
    const isDirectory = entry.isSymbolicLink() ? (await stat(path)).isDirectory() : entry.isDirectory();
    files.push(isDirectory ? await listFiles(root, path) : [{ path, kind: kindOf(relative(root, path)) }]);
  }
  return files.flat();
}

function kindOf(relativePath: string): FileKind {
  return KINDS.find(([pattern]) => pattern.test(relativePath))?.[1] ?? { name: 'other' };
}
