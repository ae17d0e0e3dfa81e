/** One file's structure as text. Its kind is told from its name or first bytes, so it may be a copy or in quarantine. */
import type { Writable } from 'node:stream';
import { type OpenedFile, openFile } from '../../node/storage/file/data-file.ts';
import { FILE_HEADER } from '../../node/storage/file/format.ts';
import { PageCache } from '../../node/storage/file/page-cache.ts';
import { columnsOf, storedSeries } from '../../node/storage/inspect/stored-series.ts';
import { COMMIT_FORMAT } from '../../node/storage/log/format.ts';
import { scanLog } from '../../node/storage/log/scan.ts';
import { countRows, countValues } from '../../shared/batch/batch.ts';
import { decodeBatch } from '../../shared/batch/codec.ts';
import type { Disk } from '../../shared/host/disk.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import type { Version } from '../../shared/version.ts';
import { printable } from '../ctl/table.ts';
import type { Layout } from './file-kinds.ts';
import { clockSlotsOf, type FrameEntry, framesOf } from './frames.ts';
import { writeAll } from './output.ts';

const PAGE_CACHE_BYTES = 1 << 20;

export async function layoutOf(disk: Disk, path: string): Promise<Layout> {
  const file = await disk.open(path, 'read');
  const start = Buffer.alloc(4);
  await file.read(start, 0).finally(() => file.close());
  const magic = start.toString('latin1');
  if (magic === FILE_HEADER.magic || /\d-\d+\.data$/.test(path)) return 'data file';
  if (magic === COMMIT_FORMAT.magic || /\d-\d+\.log$/.test(path)) return 'log';
  if (magic === 'TMIX') throw new Error('it is a saved index, a cache that only a server reads and checks');
  if (!magic.startsWith('TM')) throw new Error("it is not in one of Tidemark's binary formats");
  return magic === 'TMHC' ? 'clock' : 'appended frames';
}

/** With `hasBlocks`, a data file's every block and column is listed. */
export async function dumpFile(
  disk: Disk,
  path: string,
  { layout, hasBlocks }: { layout: Layout; hasBlocks: boolean },
  output: Writable,
): Promise<void> {
  if (layout === 'data file') {
    const opened = await openFile(disk, path, new PageCache(PAGE_CACHE_BYTES));
    return writeAll(output, asLines(describeDataFile(opened, hasBlocks))).finally(() => opened.pages.close());
  }
  const bytes = await disk.readFile(path);
  if (layout === 'log') return writeAll(output, asLines(describeLog(bytes)));
  return writeAll(output, asLines(describeFrames(layout === 'clock' ? clockSlotsOf(bytes) : framesOf(bytes))));
}

function* asLines(texts: Iterable<string>): Generator<string> {
  for (const text of texts) yield `${printable(text)}\n`;
}

function* describeDataFile(opened: OpenedFile, hasBlocks: boolean): Generator<string> {
  const { facts, fields } = opened.footer;
  yield `data file: bytes=${opened.pages.sizeBytes} pages=${opened.pages.pageCount} level=${facts.level}`;
  yield `times: ${formatRfc3339(facts.firstTime)} to ${formatRfc3339(facts.lastTime)}`;
  yield `versions: ${formatVersion(facts.lowestVersion)} to ${formatVersion(facts.highestVersion)}`;
  yield `counts: series=${facts.seriesCount} blocks=${facts.blockCount} values=${facts.valueCount} versions=${facts.versionCount}`;
  yield `written with: points-per-block=${facts.pointsPerBlock} last-delete=${facts.purgedThrough}`;
  for (const { measurement, name, type } of fields) {
    yield `field ${JSON.stringify(measurement)} ${JSON.stringify(name)} ${type}`;
  }
  for (const { key, blocks } of storedSeries(opened)) {
    yield `series ${key}`;
    for (const block of hasBlocks ? blocks : []) {
      yield `  block ${formatRfc3339(block.firstTime)} to ${formatRfc3339(block.lastTime)}`;
      for (const { field, column } of columnsOf(block)) {
        yield `    ${JSON.stringify(field.name)} ${field.type} values=${column.rows.count} bytes=${column.sizeBytes}`;
      }
    }
  }
}

function* describeLog(bytes: Uint8Array): Generator<string> {
  yield `log: bytes=${bytes.length}`;
  for (const entry of scanLog(bytes)) {
    if (entry.kind === 'commit') yield `${entry.offset} commit version=${formatVersion(entry.highestVersion)}`;
    else if (entry.kind === 'batch') yield `${entry.offset} batch ${describeBatch(entry.frame)}`;
    else yield `${entry.offset} ${entry.kind} bytes=${entry.length}`;
  }
}

function describeBatch(frame: Uint8Array): string {
  const batch = decodeBatch(frame);
  const counts = `series=${batch.series.hashes.length} rows=${countRows(batch)} values=${countValues(batch)}`;
  return `bytes=${frame.length} ${counts} measurements=${JSON.stringify(batch.tables.map((table) => table.measurement))}`;
}

function* describeFrames(entries: Iterable<FrameEntry>): Generator<string> {
  for (const entry of entries) if ('frame' in entry) yield `${entry.offset} ${entry.name} bytes=${entry.frame.length}`;
}

function formatVersion({ micros, node }: Version): string {
  return `${formatRfc3339(BigInt(micros) * 1000n)}@${node}`;
}
