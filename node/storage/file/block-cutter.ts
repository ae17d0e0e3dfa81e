import { SECOND } from '../../../shared/time/duration.ts';
import { floorTime, searchTime, type Timestamp } from '../../../shared/time/range.ts';
import type { Values } from '../../../shared/values.ts';
import { SequenceMemo } from '../merge/sequence-memo.ts';
import type { StoredField } from '../merge/source.ts';
import { joinNumbers, joinValues, joinWide, sliceValues } from '../merge/values.ts';
import type { BlockContent, RowSet } from './block-encoder.ts';

/** Each is at most three times the last, so that one of them always suits a block's size. */
const ROUND_PERIODS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400].map(
  (seconds) => BigInt(seconds) * SECOND,
);

/** The characters of one string column at which a block ends, however few its points. */
const MAX_BLOCK_TEXT = 1 << 20;
const MAX_BUFFERED_TEXT = 8 * MAX_BLOCK_TEXT;
const BUFFERED_BLOCKS = 4;

/** Gathers one series' rows, as they come in time order, into blocks of a good size that end at round times. */
export class BlockCutter {
  private buffered: (readonly RowSet[])[] = [];
  private rowCount = 0;
  private textLength = 0;

  constructor(private readonly pointsPerBlock: number) {}

  /** `rowSets` come after everything added before. Returns the blocks that are complete. */
  add(rowSets: readonly RowSet[]): BlockContent[] {
    this.buffer(rowSets);
    const isFull = this.rowCount >= BUFFERED_BLOCKS * this.pointsPerBlock || this.textLength >= MAX_BUFFERED_TEXT;
    return isFull ? this.cut(false) : [];
  }

  /** The rest of the series' blocks. The cutter is then ready for another series. */
  finish(): BlockContent[] {
    return this.cut(true);
  }

  private buffer(rowSets: readonly RowSet[]): void {
    if (rowSets.length === 0) return;
    this.buffered.push(rowSets);
    this.rowCount += longest(rowSets);
    for (const { columns } of rowSets) {
      for (const { values } of columns)
        if (Array.isArray(values)) for (const text of values) this.textLength += text.length;
    }
  }

  private cut(isFinal: boolean): BlockContent[] {
    let rest = this.buffered.length === 1 ? this.buffered[0] : joinRowSets(this.buffered);
    const hasMuchText = this.textLength > MAX_BLOCK_TEXT;
    this.buffered = [];
    this.rowCount = 0;
    this.textLength = 0;
    const blocks: BlockContent[] = [];
    while (rest.length > 0 && (isFinal || hasMuchText || longest(rest) > 1.5 * this.pointsPerBlock)) {
      const end = this.blockEnd(rest);
      blocks.push(toBlock(end === undefined ? rest : sliceRowSets(rest, end, 'before')));
      rest = end === undefined ? [] : sliceRowSets(rest, end, 'from');
    }
    this.buffer(rest);
    return blocks;
  }

  /** The time that starts the next block; undefined if everything fits in this one. */
  private blockEnd(rowSets: readonly RowSet[]): Timestamp | undefined {
    let end: Timestamp | undefined;
    for (const { times, columns } of rowSets) {
      let rows = rowsToRoundTime(times, this.pointsPerBlock);
      for (const { values } of columns) rows = rowsWithinTextLimit(values, rows);
      if (rows < times.length && (end === undefined || times[rows] < end)) end = times[rows];
    }
    return end;
  }
}

/**
 * Picks the shortest round period that holds a quarter of a full block, and cuts at a multiple of it. A query whose
 * windows are whole periods can then use the blocks' summaries.
 */
function rowsToRoundTime(times: BigInt64Array, most: number): number {
  const least = Math.ceil(most / 4);
  if (times.length < 2 * least) return times.length;
  const span = times[least] - times[0];
  const period = span * 3n < SECOND ? undefined : ROUND_PERIODS.find((candidate) => candidate >= span);
  if (period === undefined) return Math.min(most, times.length);
  const rows = searchTime(times, floorTime(times[least >>> 2], period) + period);
  return Math.min(most, times.length - rows <= least >>> 2 ? times.length : rows);
}

function rowsWithinTextLimit(values: Values, most: number): number {
  if (!Array.isArray(values)) return most;
  let rows = 0;
  for (let length = 0; rows < most && length < MAX_BLOCK_TEXT; rows++) length += values[rows].length;
  return rows;
}

function longest(rowSets: readonly RowSet[]): number {
  let rows = 0;
  for (const { times } of rowSets) rows = Math.max(rows, times.length);
  return rows;
}

function toBlock(rowSets: readonly RowSet[]): BlockContent {
  let firstTime = rowSets[0].times[0];
  let lastTime = firstTime;
  for (const { times } of rowSets) {
    if (times[0] < firstTime) firstTime = times[0];
    if (times[times.length - 1] > lastTime) lastTime = times[times.length - 1];
  }
  return { firstTime, lastTime, rowSets };
}

function sliceRowSets(rowSets: readonly RowSet[], time: Timestamp, side: 'before' | 'from'): RowSet[] {
  return rowSets.flatMap(({ times, versions, columns }) => {
    const split = searchTime(times, time);
    const [from, to] = side === 'before' ? [0, split] : [split, times.length];
    if (from === to) return [];
    return {
      times: times.subarray(from, to),
      versions: versions.subarray(from, to),
      columns: columns.map(({ field, values }) => ({ field, values: sliceValues(values, from, to) })),
    };
  });
}

/** Fields that shared a row set in every stretch still share one. */
function joinRowSets(stretches: readonly (readonly RowSet[])[]): RowSet[] {
  const pieces = new Map<StoredField, { rowSets: RowSet[]; values: Values[] }>();
  for (const rowSets of stretches) {
    for (const rowSet of rowSets) {
      for (const { field, values } of rowSet.columns) {
        const known = pieces.get(field);
        if (known === undefined) pieces.set(field, { rowSets: [rowSet], values: [values] });
        known?.rowSets.push(rowSet);
        known?.values.push(values);
      }
    }
  }
  const joined: RowSet[] = [];
  const memo = new SequenceMemo<RowSet, RowSet>();
  for (const [field, { rowSets, values }] of pieces) {
    const rowSet = memo.get(rowSets, () => ({
      times: joinWide(rowSets.map((piece) => piece.times)),
      versions: joinNumbers(rowSets.map((piece) => piece.versions)),
      columns: [],
    }));
    if (rowSet.columns.push({ field, values: joinValues(field.type, values) }) === 1) joined.push(rowSet);
  }
  return joined;
}
