import { onAbort } from '../../../shared/abort.ts';
import type { Timer } from '../../../shared/host/clock.ts';
import type { Host } from '../../../shared/host/host.ts';
import type { NodeId } from '../../../shared/ids.ts';
import { clip } from '../../../shared/log/redact.ts';
import { formatDuration, MILLISECOND } from '../../../shared/time/duration.ts';
import { QueryError } from '../../influxql/errors.ts';
import { printStatement } from '../../influxql/print-statement.ts';
import type { Statement } from '../../influxql/statements.ts';
import type { QueryRequest } from '../request.ts';
import type { QuerySettings } from '../settings.ts';

/** A query's id is its node's id times this, plus a counter, so the id alone tells KILL QUERY where to go. */
const IDS_PER_NODE = 1_000_000_000;

export interface QueryDescription {
  readonly id: number;
  readonly text: string;
  readonly database: string;
  /** Empty unless a user sent it. */
  readonly userName: string;
  readonly elapsedMs: number;
  readonly killed: boolean;
}

export interface TrackedQuery {
  /** Aborts when the client leaves, the query is killed or its time is up. */
  readonly signal: AbortSignal;
  /** Gives up the query's place. Only the first call counts. */
  finish(): void;
}

interface Entry {
  readonly statements: readonly Statement[];
  readonly database: string;
  readonly userName: string;
  readonly startedMs: number;
  readonly controller: AbortController;
}

export function nodeOfQuery(id: number): NodeId {
  return Math.floor(id / IDS_PER_NODE) as NodeId;
}

export function noSuchQuery(id: number | bigint): QueryError {
  return new QueryError(`no such query id: ${id}`);
}

/** The queries that this node is running for its clients: admits, times, counts and kills them. */
export class QueryTracker {
  private readonly entries = new Map<number, Entry>();
  private readonly counters = {
    queriesExecuted: 0,
    queriesFinished: 0,
    queriesFailed: 0,
    queriesSlow: 0,
    queryDurationNs: 0,
    recoveredPanics: 0,
  };
  private readonly withdrawStatistics: () => void;

  constructor(
    private readonly host: Host,
    private readonly settings: QuerySettings,
    private readonly node: NodeId,
  ) {
    this.withdrawStatistics = host.stats.register('queryExecutor', {}, () => ({
      queriesActive: this.entries.size,
      ...this.counters,
    }));
  }

  /** Throws if `max-concurrent-queries` are running. */
  begin(statements: readonly Statement[], { database, user, signal: clientLeft }: QueryRequest): TrackedQuery {
    clientLeft.throwIfAborted();
    const limit = this.settings['max-concurrent-queries'];
    if (limit > 0 && this.entries.size >= limit) {
      throw new QueryError(`max-concurrent-queries limit exceeded(${this.entries.size}, ${limit})`);
    }
    const id = this.node * IDS_PER_NODE + (++this.counters.queriesExecuted % IDS_PER_NODE);
    const controller = new AbortController();
    const entry = {
      statements,
      database,
      userName: user?.name ?? '',
      startedMs: this.host.clock.monotonicMs(),
      controller,
    };
    this.entries.set(id, entry);
    const timers = [
      this.timer('query-timeout', () => controller.abort(new QueryError('query-timeout limit exceeded'))),
      this.timer('log-queries-after', () => this.host.log.warn(this.slowDetails(id, entry), 'Detected slow query')),
    ];
    const finish = (): void => {
      if (!this.entries.delete(id)) return;
      for (const timer of timers) timer?.cancel();
      stopListening();
      this.countFinished(id, entry);
    };
    const stopListening = onAbort(clientLeft, (reason) => {
      controller.abort(reason);
      finish();
    });
    return { signal: controller.signal, finish };
  }

  list(): QueryDescription[] {
    return [...this.entries].map(([id, entry]) => this.describe(id, entry));
  }

  kill(id: number): void {
    const entry = this.entries.get(id);
    if (entry === undefined) throw noSuchQuery(id);
    if (entry.controller.signal.aborted) throw new QueryError('already killed');
    entry.controller.abort(new QueryError('query interrupted'));
  }

  /** Counts a query that ended with an error, whoever is at fault. */
  countFailure(): void {
    this.counters.queriesFailed++;
  }

  /** Records an error that is a fault of ours, not of the query or the cluster. */
  reportDefect(statement: Statement, error: Error): void {
    this.counters.recoveredPanics++;
    this.host.log.error(
      { query: clip(printStatement(statement)), error, stack: error.stack },
      'Query failed unexpectedly',
    );
  }

  stop(): void {
    for (const { controller } of this.entries.values()) controller.abort(new QueryError('query engine shutdown'));
    this.withdrawStatistics();
  }

  private timer(setting: 'query-timeout' | 'log-queries-after', action: () => void): Timer | undefined {
    return this.settings[setting] > 0 ? this.host.clock.after(this.settings[setting], action) : undefined;
  }

  private countFinished(id: number, entry: Entry): void {
    const elapsedMs = this.host.clock.monotonicMs() - entry.startedMs;
    const thresholdMs = this.settings['log-queries-after'];
    this.counters.queriesFinished++;
    this.counters.queryDurationNs += Math.round(elapsedMs * 1e6);
    if (thresholdMs === 0 || elapsedMs < thresholdMs) return;
    this.counters.queriesSlow++;
    this.host.log.warn(this.slowDetails(id, entry), 'Slow query ended');
  }

  private slowDetails(id: number, entry: Entry): object {
    const { text, database, userName, elapsedMs } = this.describe(id, entry);
    const threshold = formatDuration(BigInt(Math.round(this.settings['log-queries-after'] * Number(MILLISECOND))));
    return { query_id: id, query: clip(text), database, user: userName || undefined, elapsed_ms: elapsedMs, threshold };
  }

  private describe(id: number, { statements, database, userName, startedMs, controller }: Entry): QueryDescription {
    const text = statements.map(printStatement).join(';\n');
    const elapsedMs = this.host.clock.monotonicMs() - startedMs;
    return { id, text, database, userName, elapsedMs, killed: controller.signal.aborted };
  }
}
