import { RejectedPointsError } from '../../client/errors.ts';
import type { WriteOptions } from '../../client/options.ts';
import { SystemClock } from '../../shared/host/system/clock.ts';
import { Semaphore } from '../../shared/semaphore.ts';
import { withAdvice } from '../export/advice.ts';
import { counted, type Progress } from '../export/progress.ts';
import { labelOf, requestsOf } from './plan.ts';
import { Points } from './points.ts';
import type { Result } from './report.ts';
import type { Influxql, Insert, Query, Statement, Task } from './script.ts';
import type { Settings } from './settings.ts';
import { Tally } from './tally.ts';
import type { Target } from './target.ts';

const PROGRESS_MS = 100;

export interface Run {
  readonly file: string;
  readonly consistency: WriteOptions['consistency'];
  readonly progress: Progress;
  /** Ends the run early. */
  readonly signal: AbortSignal;
  connect(settings: Settings): Target;
}

/** Runs a file's statements. */
export class Runner {
  private readonly results: Result[] = [];
  private readonly points = new Map<Insert, Points>();
  /** Statements that run at once share their concurrency, unless a `SET` between them changed it. */
  private readonly lanes = new Map<string, Semaphore>();
  /** At most one for each write that was in flight at once. */
  private readonly freeBuffers: Buffer[] = [];
  private readonly clock = new SystemClock();
  private readonly counts = { requests: 0, queries: 0, failures: 0 };

  constructor(private readonly run: Run) {}

  /** Returns a result for each statement that began, in the file's order. Throws if the first server is unreachable. */
  async runAll(statements: readonly Statement[]): Promise<Result[]> {
    const requests = statements.reduce((sum, each) => sum + (each.kind === 'wait' ? 0 : requestsOf(each)), 0);
    const ticker = setInterval(() => this.showProgress(requests), PROGRESS_MS);
    const background: Promise<void>[] = [];
    try {
      for (const statement of statements) {
        if (statement.kind === 'wait') await Promise.all(background.splice(0));
        else await this.start(statement, background);
        if (this.run.signal.aborted) break;
      }
      await Promise.all(background);
    } finally {
      clearInterval(ticker);
    }
    return this.results.sort((a, b) => a.line - b.line);
  }

  private async start(task: Task, background: Promise<void>[]): Promise<void> {
    const target = this.run.connect(task.settings);
    // A server that goes missing later shows as failures, so that what was measured is still reported.
    if (this.results.length === 0 && background.length === 0)
      await target.ping().catch((error) => Promise.reject(withAdvice(error)));
    const done = this.resultOf(task, target).then((result) => void this.results.push(result));
    if (task.kind !== 'influxql' && task.isBackground) background.push(done);
    else await done;
  }

  private resultOf(task: Task, target: Target): Promise<Result> {
    if (task.kind === 'insert') return this.insert(task, target);
    return task.kind === 'query' ? this.query(task, target) : this.influxql(task, target);
  }

  private async insert(insert: Insert, target: Target): Promise<Result> {
    const { name, line, settings } = insert;
    const options = { ...settings, consistency: this.run.consistency };
    const points = new Points(insert);
    this.points.set(insert, points);
    const tally = this.tallyOf(insert);
    let written = 0;
    await this.repeat(insert, tally, async (batch) => {
      const first = batch * settings.batchSize;
      const count = Math.min(settings.batchSize, insert.count - first);
      const buffer = this.takeBuffer(points.generator.bytesFor(count));
      const body = points.generator.fill(buffer, first, count);
      const attempts = await tally.time((onAttempt) => target.write(body, options, onAttempt).then(() => body.length));
      // A server that refused early may have left a socket still sending from the buffer.
      if (attempts === 1) this.freeBuffers.push(buffer);
      written += count;
      points.acknowledge(first, count);
      this.run.progress.advance(count);
    });
    points.end();
    const outcome = tally.outcome();
    const pointsPerSecond = Math.round(written / outcome.seconds);
    const valuesPerSecond = Math.round((written * insert.fields.length) / outcome.seconds);
    const figures = { points: written, pointsPerSecond, valuesPerSecond, meanRequestBytes: tally.meanBytes };
    return { kind: 'insert', name, line, ...figures, ...outcome };
  }

  private async query(query: Query, target: Target): Promise<Result> {
    const { name, line, settings } = query;
    const points = query.source && this.points.get(query.source);
    await points?.ready;
    const tally = this.tallyOf(query);
    if (points !== undefined && points.pick() === undefined) {
      if (!this.run.signal.aborted) this.notify(query, `skipped, because INSERT ${name} wrote no point`);
    } else {
      await this.repeat(query, tally, async () => {
        const text = points?.fillIn(query.text, points.pick() ?? 0) ?? query.text;
        await tally.time((onAttempt) => target.query(text, settings.database, onAttempt));
        this.counts.queries++;
      });
    }
    const outcome = tally.outcome();
    const queriesPerSecond = Number((outcome.successes / outcome.seconds).toFixed(2));
    return { kind: 'query', name, line, queriesPerSecond, meanResponseBytes: tally.meanBytes, ...outcome };
  }

  private async influxql(statement: Influxql, target: Target): Promise<Result> {
    const { text, line, settings } = statement;
    const tally = this.tallyOf(statement);
    await this.attempt(tally, () => tally.time((onAttempt) => target.query(text, settings.database, onAttempt)));
    return { kind: 'influxql', name: labelOf(statement), line, ...tally.outcome() };
  }

  /** Makes a statement's requests. A write that fails for a reason other than its points ends the statement. */
  private async repeat(task: Insert | Query, tally: Tally, request: (index: number) => Promise<void>): Promise<void> {
    const { signal } = this.run;
    const { writeConcurrency, writeIntervalMs, queryConcurrency, queryIntervalMs } = task.settings;
    const isWrite = task.kind === 'insert';
    const [concurrency, pauseMs] = isWrite ? [writeConcurrency, writeIntervalMs] : [queryConcurrency, queryIntervalMs];
    const lanes = this.lanesOf(task.kind, concurrency);
    const requests = requestsOf(task);
    let next = 0;
    const goesOn = (): boolean => next < requests && !signal.aborted;
    const step = async (): Promise<void> => {
      if (!goesOn()) return;
      const error = await this.attempt(tally, () => request(next++));
      if (isWrite && error !== undefined && !(error instanceof RejectedPointsError)) next = requests;
      if (pauseMs > 0 && goesOn()) await this.clock.sleep(pauseMs, signal).catch(() => undefined);
    };
    const client = async (): Promise<void> => {
      while (goesOn()) await lanes.run(step);
    };
    await Promise.all(Array.from({ length: Math.min(concurrency, requests) }, client));
  }

  /** Returns the failure, if there was one. */
  private async attempt(tally: Tally, request: () => Promise<unknown>): Promise<unknown> {
    try {
      await request();
      return undefined;
    } catch (error) {
      if (this.run.signal.aborted) return undefined;
      this.counts.failures++;
      tally.fail(withAdvice(error));
      return error;
    } finally {
      this.counts.requests++;
    }
  }

  private takeBuffer(sizeBytes: number): Buffer {
    const free = this.freeBuffers.pop();
    return free !== undefined && free.length >= sizeBytes ? free : Buffer.allocUnsafeSlow(sizeBytes);
  }

  private lanesOf(kind: string, concurrency: number): Semaphore {
    const key = `${kind} ${concurrency}`;
    const lanes = this.lanes.get(key) ?? new Semaphore(concurrency);
    this.lanes.set(key, lanes);
    return lanes;
  }

  private tallyOf(task: Task): Tally {
    return new Tally(requestsOf(task), (message) => this.notify(task, message));
  }

  private notify({ line }: Task, message: string): void {
    this.run.progress.notify(`${this.run.file}:${line}: ${message}`);
  }

  private showProgress(allRequests: number): void {
    const { progress } = this.run;
    const { requests, queries, failures } = this.counts;
    progress.begin(`${counted(allRequests, 'request')}; queries: ${queries}; failures: ${failures}`);
    progress.share = requests / allRequests;
    progress.advance(0);
  }
}
