import type { Host } from '../../../../shared/host/host.ts';
import { intersect, isEmptyRange, type TimeRange } from '../../../../shared/time/range.ts';
import type { SeriesId } from '../../../storage/reader.ts';
import { type Frames, frameOf, type Group, type Rows } from '../frames/frame.ts';
import { Aggregation, type AggregationPlan, stateOffsets } from '../functions/aggregation.ts';
import type { Meter } from '../meter.ts';
import { countWindows } from '../windows.ts';
import { type Catalog, MAX_OPEN_SETS } from './catalog.ts';
import type { Fragment, ShardSet } from './protocol.ts';
import type { Series, Table } from './series.ts';
import { SeriesAggregator } from './series-aggregator.ts';
import { WINDOWS_PER_SPAN } from './states.ts';
import { type StatesResult, statesTask } from './states-task.ts';

const SERIES_PER_PIECE = 32;
/** Bounds on one task: its series, and the cells of the states that it returns. */
const MAX_TASK_SERIES = 512;
const MAX_TASK_CELLS = 1 << 18;

/** Some series of one group. */
interface Piece {
  readonly group: Group;
  readonly series: readonly Series[];
  readonly endsGroup: boolean;
}

interface Outcome {
  readonly piece: Piece;
  readonly states: Rows;
}

interface Running {
  readonly pieces: readonly Piece[];
  /** Undefined if the worker failed. */
  readonly result: Promise<StatesResult | undefined>;
}

/**
 * Computes aggregate states piece by piece: here at first, and on worker threads once the scan has decoded enough to be
 * worth their start. Pieces are merged in order, so the answer does not depend on the number of threads or their pace.
 */
export class ParallelScan {
  private readonly aggregator: SeriesAggregator;
  private readonly range: TimeRange;
  private readonly windows: number;
  /** Those read on this thread. */
  private seriesCount = 0;

  /** The catalog must have a shard. */
  constructor(
    private readonly fragment: Fragment,
    private readonly plan: AggregationPlan,
    private readonly catalog: Catalog,
    private readonly meter: Meter,
    private readonly host: Pick<Host, 'workers' | 'log'>,
  ) {
    const { sets } = catalog;
    this.aggregator = new SeriesAggregator(fragment, plan, meter);
    this.range = intersect(fragment.range, { start: sets[0].range.start, end: sets[sets.length - 1].range.end });
    this.windows = plan.interval && !isEmptyRange(this.range) ? Number(countWindows(plan.interval, this.range)) : 1;
  }

  /** It needs all shards open at once and few windows, and would read on past what could have ended a scan early. */
  get isSuitable(): boolean {
    const { after, rowsNeeded, limits } = this.fragment;
    if (after !== undefined || rowsNeeded > 0 || this.aggregator.needsOnlyEdges) return false;
    const isSmall = this.catalog.sets.length <= MAX_OPEN_SETS && this.windows <= WINDOWS_PER_SPAN;
    return isSmall && !isEmptyRange(this.range) && limits['parallel-scan-threshold'] > 0 && this.host.workers.size > 1;
  }

  async *frames(groups: readonly Group[], sets: readonly ShardSet[]): Frames {
    let merged: Aggregation | undefined;
    for await (const outcomes of this.outcomes(this.pieces(groups, sets))) {
      for (const { piece, states } of outcomes) {
        if (!piece.endsGroup) merged ??= new Aggregation(this.plan, this.meter);
        merged?.addStates(states);
        if (this.meter.due(states.times.length * states.columns.length)) await this.meter.pause();
        if (!piece.endsGroup) continue;
        const whole = merged?.finish(this.fragment.descending) ?? states;
        merged = undefined;
        if (whole.times.length > 0) yield frameOf(piece.group, whole);
      }
    }
  }

  private async *pieces(groups: readonly Group[], sets: readonly ShardSet[]): AsyncIterable<Piece> {
    for (const group of groups) {
      let series: Series[] = [];
      for (const set of sets) {
        for (const each of await this.catalog.seriesOf(group, set)) {
          if (series.length === SERIES_PER_PIECE) {
            yield { group, series, endsGroup: false };
            series = [];
          }
          series.push(each);
        }
      }
      if (series.length > 0) yield { group, series, endsGroup: true };
    }
  }

  private async *outcomes(pieces: AsyncIterable<Piece>): AsyncIterable<Outcome[]> {
    const threshold = this.fragment.limits['parallel-scan-threshold'];
    const running: Running[] = [];
    let waiting: Piece[] = [];
    let seriesPerTask = 0;
    for await (const piece of pieces) {
      if (seriesPerTask === 0) {
        yield [await this.computeHere(piece)];
        // A task gets about as much work as it took to decide on tasks.
        if (this.catalog.valuesDecoded >= threshold) seriesPerTask = Math.min(this.seriesCount, MAX_TASK_SERIES);
        continue;
      }
      waiting.push(piece);
      if (!this.fillsTask(waiting, seriesPerTask)) continue;
      running.push(this.start(waiting));
      waiting = [];
      if (running.length > this.host.workers.size) yield await this.finish(running.shift() as Running);
    }
    if (waiting.length > 0) running.push(this.start(waiting));
    for (const task of running) yield await this.finish(task);
  }

  private fillsTask(pieces: readonly Piece[], seriesPerTask: number): boolean {
    const cells = pieces.length * this.windows * (stateOffsets(this.plan).at(-1) ?? 1);
    return cells >= MAX_TASK_CELLS || pieces.reduce((count, { series }) => count + series.length, 0) >= seriesPerTask;
  }

  private async computeHere(piece: Piece): Promise<Outcome> {
    const aggregation = new Aggregation(this.plan, this.meter);
    await this.aggregator.add(piece.series, aggregation, this.range);
    this.seriesCount += piece.series.length;
    return { piece, states: aggregation.finish(this.fragment.descending) };
  }

  private start(pieces: readonly Piece[]): Running {
    const { columns, condition, descending, limits } = this.fragment;
    const { plan, range } = this;
    const tables = byTable(pieces);
    const shards = Array.from(tables, ([{ reader }, { ids, pieces }]) => ({ excerpt: reader.excerpt(ids), pieces }));
    const scan = { columns, condition, descending, limits, range, plan, measurement: pieces[0].group.name };
    // The query may end first, and its memtables be reused under the worker.
    const releases = Array.from(tables.keys(), ({ reader }) => reader.retain());
    const result = this.host.workers
      .run(statesTask, { ...scan, pieceCount: pieces.length, shards }, { signal: this.meter.signal })
      .catch((error) => void this.host.log.debug({ error }, 'Took part of a scan back from a worker'))
      .finally(() => {
        for (const release of releases) release();
      });
    return { pieces, result };
  }

  /** What a worker could not do is done here, where replaced files are still open and damage can be dealt with. */
  private async finish({ pieces, result }: Running): Promise<Outcome[]> {
    const done = await result;
    this.meter.signal.throwIfAborted();
    if (done !== undefined) {
      this.meter.countPoints(done.points);
      this.catalog.countDecoded(done.decoded);
      return pieces.map((piece, i) => ({ piece, states: done.states[i] }));
    }
    const outcomes: Outcome[] = [];
    for (const piece of pieces) outcomes.push(await this.computeHere(piece));
    return outcomes;
  }
}

/** For each table, its series among the pieces, and the position of the piece that has each. */
function byTable(pieces: readonly Piece[]): Map<Table, { ids: SeriesId[]; pieces: number[] }> {
  const tables = new Map<Table, { ids: SeriesId[]; pieces: number[] }>();
  for (const [index, piece] of pieces.entries()) {
    for (const { table, id } of piece.series) {
      const chosen = tables.get(table) ?? { ids: [], pieces: [] };
      tables.set(table, chosen);
      chosen.ids.push(id);
      chosen.pieces.push(index);
    }
  }
  return tables;
}
