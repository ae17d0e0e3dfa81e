import { codeOf, isSystemError } from '../../../shared/errors.ts';
import { DamagedFileError } from '../file/damaged-file-error.ts';
import { readFooter } from '../file/footer.ts';
import { PAGE_BYTES } from '../file/format.ts';
import { PageCache } from '../file/page-cache.ts';
import { PageReader } from '../file/page-reader.ts';
import type { StoreContext } from '../shard/context.ts';
import { listShard } from '../shard/listing.ts';
import type { Shard } from '../shard/shard.ts';
import type { Pace } from './pace.ts';

const PAGES_PER_TURN = 16;

/**
 * Verifies every page of a shard's data files without opening the shard, and has each damaged file quarantined.
 * If a file cannot be read, it rejects with that error once it has been through the others.
 */
export async function scrubShard({ host, paths }: StoreContext, shard: Shard, pace: Pace): Promise<void> {
  const unreadable: unknown[] = [];
  for (const { path } of (await listShard(host.disk, paths.shard(shard.id))).files) {
    try {
      await verifyFile(await PageReader.open(host.disk, path, new PageCache(0)), pace);
    } catch (error) {
      if (error instanceof DamagedFileError) shard.explain(error);
      else if (!isSystemError(error)) throw error;
      // A file that has gone was compacted or dropped.
      else if (codeOf(error) !== 'ENOENT') unreadable.push(error);
    }
  }
  if (unreadable.length > 0) throw unreadable[0];
}

async function verifyFile(pages: PageReader, pace: Pace): Promise<void> {
  try {
    // A file that was cut between two pages fails only here.
    readFooter(pages);
    for (let first = 0; first < pages.pageCount; first += PAGES_PER_TURN) {
      const end = Math.min(first + PAGES_PER_TURN, pages.pageCount);
      for (let page = first; page < end; page++) pages.verifyPage(page);
      await pace(Math.min(end * PAGE_BYTES, pages.sizeBytes) - first * PAGE_BYTES);
    }
  } finally {
    await pages.close();
  }
}
