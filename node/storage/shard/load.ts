/** Builds a shard's contents from its data files and logs. */
import { decodeBatch } from '../../../shared/batch/codec.ts';
import { withCapacity } from '../../../shared/bytes/view.ts';
import { readFileIfPresent } from '../../../shared/host/atomic-file.ts';
import type { Host } from '../../../shared/host/host.ts';
import type { ShardId } from '../../../shared/ids.ts';
import { DataFile, type OpenedFile, openFile } from '../file/data-file.ts';
import { readSeriesGroup } from '../file/series-groups.ts';
import type { LogFile } from '../log/log-writer.ts';
import { scanLog } from '../log/scan.ts';
import { loadIndex } from '../series/index-file.ts';
import { Contents, FileSegment } from './contents.ts';
import type { StoreContext } from './context.ts';
import { type ListedFile, listShard } from './listing.ts';
import { buryEmptied } from './liveness.ts';

const REPLAY_BYTES_PER_TURN = 256 * 1024;

/** Throws a `DamagedFileError` for a data file that must be quarantined before another try. */
export async function loadContents(context: StoreContext, shard: ShardId, logs: Iterable<LogFile>): Promise<Contents> {
  const { disk, clock } = context.host;
  const contents = new Contents(context.chunkPool);
  try {
    const { files, leftovers, hasIndex } = await listShard(disk, context.paths.shard(shard));
    if (hasIndex) await takeSavedIndex(context, shard, contents);
    for (const file of files) await loadFile(context, contents, file);
    if (leftovers.length > 0) await disk.syncDirectory(context.paths.shard(shard));
    for (const path of leftovers) await disk.remove(path);
    for (const log of logs) await replay(context, contents, shard, log);
    await buryEmptied(contents, contents.applyTombstones(context.catalog.tombstones(shard)), clock);
    return contents;
  } catch (error) {
    contents.close();
    throw error;
  }
}

export async function loadFile(
  context: Pick<StoreContext, 'pageCache'> & { readonly host: Pick<Host, 'disk' | 'clock'> },
  contents: Contents,
  { path, generations }: ListedFile,
): Promise<void> {
  const opened = await openFile(context.host.disk, path, context.pageCache);
  try {
    const file = new DataFile(opened, await indexSeries(context.host, contents, opened), contents.schema.resolveStored);
    for (const field of file.fields) contents.schema.setLive(field, true);
    contents.replace([], new FileSegment(file, generations));
  } catch (error) {
    await opened.pages.close();
    throw error;
  }
}

/** Only the files and logs bring series to life, so no saved index can be out of date. It is used once. */
async function takeSavedIndex({ host, paths }: StoreContext, shard: ShardId, { index }: Contents): Promise<void> {
  const path = paths.index(shard);
  await loadIndex(host.disk, path, index).catch((error) => host.log.info({ path, error }, 'Ignored a saved index'));
  await host.disk.remove(path).catch(() => undefined);
}

/** Adds the file's series to the index, and returns their directories by id. */
async function indexSeries(host: Pick<Host, 'clock'>, { index }: Contents, file: OpenedFile): Promise<Uint32Array> {
  let directories = new Uint32Array(Math.max(index.keys.size, file.footer.facts.seriesCount));
  let series = -1;
  index.keys.reserve(file.footer.facts.seriesCount);
  for (const [position, span] of file.footer.seriesGroups.entries()) {
    if (position > 0) await host.clock.yield();
    readSeriesGroup(file.pages, span, (keys, start, end, directory) => {
      // Files list their series in the order of the ids that they had, so the next key is most often the next id's.
      const isNext = index.keys.equals(series + 1, keys, start, end);
      series = isNext ? series + 1 : index.resolve(keys, start, end);
      index.setLive(series, true);
      directories = withCapacity(directories, series + 1);
      directories[series] = directory;
    });
  }
  return directories;
}

/** A log may repeat what a data file has, if a crash came between a flush and its removal. Versions make that harmless. */
async function replay(context: StoreContext, contents: Contents, shard: ShardId, log: LogFile): Promise<void> {
  const { host } = context;
  let pausedAt = 0;
  let tornBytes = 0;
  for (const entry of scanLog((await readFileIfPresent(host.disk, log.path)) ?? new Uint8Array())) {
    if (entry.kind === 'batch') loadBatch(contents, entry.frame);
    if (entry.kind === 'torn') tornBytes += entry.length;
    if (entry.kind === 'damaged') await context.damage.reportLog(shard, log, entry);
    if (entry.offset - pausedAt < REPLAY_BYTES_PER_TURN) continue;
    pausedAt = entry.offset;
    await host.clock.yield();
  }
  if (tornBytes > 0)
    host.log.info({ shard_id: shard, path: log.path, bytes: tornBytes }, 'Dropped the torn tail of a log');
}

export function loadBatch(contents: Contents, frame: Uint8Array): void {
  const resolved = contents.resolve(decodeBatch(frame));
  for (const series of resolved.series) contents.index.setLive(series, true);
  for (const field of resolved.fields.flat()) contents.schema.setLive(field, true);
  contents.active.source.append(resolved);
}
