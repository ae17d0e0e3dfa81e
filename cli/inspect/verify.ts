import { openFile } from '../../node/storage/file/data-file.ts';
import { PageCache } from '../../node/storage/file/page-cache.ts';
import { findingOf, type Report } from '../../node/storage/inspect/finding.ts';
import { verifyDataFile } from '../../node/storage/inspect/stored-series.ts';
import { scanLog } from '../../node/storage/log/scan.ts';
import { decodeBatch } from '../../shared/batch/codec.ts';
import type { Disk } from '../../shared/host/disk.ts';
import { type Layout, listFiles } from './file-kinds.ts';
import { clockSlotsOf, framesOf, isTorn } from './frames.ts';

const PAGE_CACHE_BYTES = 1 << 20;

/** Checks every file that has a checksum, and returns how many those were. */
export async function verifyDirectory(disk: Disk, root: string, report: Report): Promise<number> {
  let checked = 0;
  for (const { path, kind } of await listFiles(root)) {
    if (kind.note !== undefined) report({ kind: 'note', path, reason: kind.note });
    if (kind.layout === undefined) continue;
    await verifyFile(disk, path, kind.layout, report);
    checked++;
  }
  return checked;
}

export async function verifyFile(disk: Disk, path: string, layout: Layout, report: Report): Promise<void> {
  try {
    if (layout === 'data file') {
      const opened = await openFile(disk, path, new PageCache(PAGE_CACHE_BYTES));
      try {
        verifyDataFile(opened);
      } finally {
        await opened.pages.close();
      }
    } else if (layout === 'log') verifyLog(path, await disk.readFile(path), report);
    else verifyFrames(path, await disk.readFile(path), layout, report);
  } catch (error) {
    report(findingOf(path, error));
  }
}

function verifyLog(path: string, bytes: Uint8Array, report: Report): void {
  for (const entry of scanLog(bytes)) {
    if (entry.kind === 'batch') decodeBatch(entry.frame);
    if (entry.kind === 'torn') report({ kind: 'note', path, reason: tornAt(entry.offset) });
    if (entry.kind === 'damaged')
      report({ kind: 'damaged', path, reason: `at offset ${entry.offset}, ${entry.reason}` });
  }
}

function verifyFrames(path: string, bytes: Uint8Array, layout: Layout, report: Report): void {
  for (const entry of layout === 'clock' ? clockSlotsOf(bytes) : framesOf(bytes)) {
    if (!('error' in entry)) continue;
    if (layout === 'appended frames' && isTorn(bytes, entry))
      report({ kind: 'note', path, reason: tornAt(entry.offset) });
    else report({ ...findingOf(path, entry.error), reason: `at offset ${entry.offset}, ${entry.error.message}` });
  }
}

function tornAt(offset: number): string {
  return `ends in an unfinished record at offset ${offset}, as a crash leaves it`;
}
