import { DamagedFileError } from '../file/damaged-file-error.ts';
import { DataFile, type OpenedFile } from '../file/data-file.ts';
import { readSeriesGroup } from '../file/series-groups.ts';
import type { SourceBlock, SourceColumn, StoredField } from '../merge/source.ts';
import { textAt } from '../series/key-bytes.ts';
import { Schema } from '../series/schema.ts';

/** One series as one data file has it, with no delete applied. */
export interface StoredSeries {
  readonly key: string;
  readonly blocks: Iterable<SourceBlock>;
}

/** Walks a data file in its own order, holding one group of keys at a time. Throws a `DamagedFileError`. */
export function* storedSeries(opened: OpenedFile): Generator<StoredSeries> {
  const schema = new Schema();
  for (const span of opened.footer.seriesGroups) {
    const keys: string[] = [];
    const directories: number[] = [];
    readSeriesGroup(opened.pages, span, (bytes, start, end, directory) => {
      keys.push(textAt(bytes, start, end));
      directories.push(directory);
    });
    const file = new DataFile(opened, Uint32Array.from(directories), schema.resolveStored);
    for (const [series, key] of keys.entries()) yield { key, blocks: blocksOf(file, series) };
  }
}

export function columnsOf(block: SourceBlock): { field: StoredField; column: SourceColumn }[] {
  return block.fields().flatMap((field) => {
    const column = block.column(field);
    return column === undefined ? [] : { field, column };
  });
}

/** Checks every page, decodes every column, and compares what it found with the footer. Throws a `DamagedFileError`. */
export function verifyDataFile(opened: OpenedFile): void {
  const { pages, footer } = opened;
  for (let page = 0; page < pages.pageCount; page++) pages.verifyPage(page);
  const found = { seriesCount: 0, blockCount: 0, valueCount: 0 };
  for (const { blocks } of storedSeries(opened)) {
    found.seriesCount++;
    for (const block of blocks) {
      found.blockCount++;
      for (const { column } of columnsOf(block)) {
        column.rows.times();
        column.rows.versions();
        found.valueCount += column.values().length;
      }
    }
  }
  for (const name of ['seriesCount', 'blockCount', 'valueCount'] as const) {
    if (found[name] === footer.facts[name]) continue;
    throw new DamagedFileError(pages.path, `its ${name} is ${found[name]}, and its footer says ${footer.facts[name]}`);
  }
}

function* blocksOf(file: DataFile, series: number): Generator<SourceBlock> {
  const list = file.blocks(series);
  for (let index = 0; index < list.length; index++)
    yield list.block(index, list.firstTime(index), list.lastTime(index));
}
