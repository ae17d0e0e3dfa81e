/** What repair needs of a store's shards beyond reading and writing them. */
import { basename } from 'node:path';
import type { ShardId } from '../../../shared/ids.ts';
import type { LocalStore } from '../local-store.ts';
import type { InternedStrings } from '../series/intern-table.ts';
import type { Contents, FileSegment, Snapshot } from '../shard/contents.ts';
import type { Shard } from '../shard/shard.ts';
import { fingerprintOf, traitsOf } from './digest-cache.ts';

/** A shard at one moment. The caller releases it. */
export interface View extends Snapshot {
  readonly keys: InternedStrings;
  readonly files: readonly FileSegment[];
  readonly lastTombstoneId: number;
}

/** Undefined if the store has nothing of it, in which case it stays so. */
export function heldShard({ table }: LocalStore, id: ShardId): Shard | undefined {
  return table.holds(id) ? table.obtain(id) : undefined;
}

export function viewOf(contents: Contents): View {
  const { index, files, lastTombstoneId } = contents;
  return { ...contents.snapshot(), keys: index.keys, files, lastTombstoneId };
}

export function fileFingerprint({ source: { pages, extent } }: FileSegment): string {
  return fingerprintOf([basename(pages.path), ...traitsOf(extent, pages.sizeBytes)]);
}
