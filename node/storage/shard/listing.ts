import { join } from 'node:path';
import { TEMPORARY_SUFFIX } from '../../../shared/host/atomic-file.ts';
import type { Disk } from '../../../shared/host/disk.ts';
import { type Generations, INDEX_FILE_NAME, parseDataFileName } from '../paths.ts';

export interface ListedFile {
  readonly path: string;
  readonly generations: Generations;
}

export interface Listing {
  /** In generation order. */
  readonly files: readonly ListedFile[];
  /** What a crash left behind: unfinished files, and the inputs of a compaction that had finished. */
  readonly leftovers: readonly string[];
  readonly hasIndex: boolean;
}

/** A shard that has never flushed has no directory, and lists as empty. */
export async function listShard(disk: Disk, directory: string): Promise<Listing> {
  const names = (await disk.stat(directory)) === undefined ? [] : await disk.list(directory);
  const leftovers = names.filter((name) => name.endsWith(TEMPORARY_SUFFIX)).map((name) => join(directory, name));
  const all = names.flatMap((name) => {
    const generations = parseDataFileName(name);
    return generations === undefined ? [] : { path: join(directory, name), generations };
  });
  all.sort(({ generations: a }, { generations: b }) => a.first - b.first || b.last - a.last);
  const files: ListedFile[] = [];
  for (const file of all) {
    if (file.generations.last <= (files.at(-1)?.generations.last ?? 0)) leftovers.push(file.path);
    else files.push(file);
  }
  return { files, leftovers, hasIndex: names.includes(INDEX_FILE_NAME) };
}
