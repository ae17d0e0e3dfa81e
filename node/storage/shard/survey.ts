/** What can be learnt of a closed shard without building its index. */
import type { ShardId } from '../../../shared/ids.ts';
import type { KeyVisitor } from '../cardinality/census.ts';
import { openFile } from '../file/data-file.ts';
import type { FileFacts } from '../file/footer.ts';
import { PageCache } from '../file/page-cache.ts';
import { readSeriesGroup } from '../file/series-groups.ts';
import type { FileSegment } from './contents.ts';
import type { StoreContext } from './context.ts';
import { listShard } from './listing.ts';

const GIVE_WAY_MS = 50;

export interface FileSummary {
  readonly facts: FileFacts;
  readonly sizeBytes: number;
  /** Tombstones up to this id are known to hide nothing in the file. */
  readonly cleanThrough: number;
  readonly isBusy: boolean;
}

export function summariseOpenFile({ source, masks, isBusy }: FileSegment, lastTombstoneId: number): FileSummary {
  const cleanThrough = masks.length === 0 ? lastTombstoneId : source.extent.purgedThrough;
  return { facts: source.extent, sizeBytes: source.pages.sizeBytes, cleanThrough, isBusy };
}

/** Reads the footer of each data file, and with `visit` also its series keys. Throws a `DamagedFileError`. */
export async function surveyFiles(context: StoreContext, shard: ShardId, visit?: KeyVisitor): Promise<FileSummary[]> {
  const { disk, clock } = context.host;
  const summaries: FileSummary[] = [];
  for (const { path } of (await listShard(disk, context.paths.shard(shard))).files) {
    // A cache of its own, so that a walk over every shard does not push out what queries use.
    const { pages, footer } = await openFile(disk, path, new PageCache(0));
    try {
      const { facts } = footer;
      summaries.push({ facts, sizeBytes: pages.sizeBytes, cleanThrough: facts.purgedThrough, isBusy: false });
      if (visit === undefined) continue;
      for (const span of footer.seriesGroups) {
        readSeriesGroup(pages, span, visit);
        // Someone is waiting for a shard that is opening, so that gets nearly all of the thread.
        await (context.turns.load.isIdle ? clock.yield() : clock.sleep(GIVE_WAY_MS));
      }
    } finally {
      await pages.close();
    }
  }
  return summaries;
}
