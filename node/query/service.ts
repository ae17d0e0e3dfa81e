import { onAbort } from '../../shared/abort.ts';
import { FOUNDER, UNRESTRICTED } from '../../shared/auth/principal.ts';
import { LimitError, messageOf } from '../../shared/errors.ts';
import type { Host } from '../../shared/host/host.ts';
import type { MetadataReplica } from '../../shared/metadata/replica.ts';
import type { Rpc } from '../../shared/rpc/rpc.ts';
import { MICROSECOND } from '../../shared/time/duration.ts';
import type { Timestamp } from '../../shared/time/range.ts';
import { authorizeQuery } from '../auth/statements.ts';
import { ParseError } from '../influxql/errors.ts';
import { parseParameters } from '../influxql/parse/parameters.ts';
import { parseQuery } from '../influxql/parser.ts';
import type { Statement } from '../influxql/statements.ts';
import type { ShardRouter } from '../replication/shard-router.ts';
import type { SelectRunner } from './context.ts';
import { Lister } from './listing/lister.ts';
import { SeriesCounter } from './listing/series-counter.ts';
import type { DeleteRequest, QueryRequest, QueryService } from './request.ts';
import type { QueryEvent } from './result.ts';
import { ClusterQueries } from './running/cluster.ts';
import { QueryTracker, type TrackedQuery } from './running/tracker.ts';
import type { QuerySettings } from './settings.ts';
import { deletePoints } from './statements/deletes.ts';
import { chunkingOf, execute } from './statements/execute.ts';
import type { Diagnostics, Output, Services } from './statements/run.ts';

const CUT_OFF =
  'results may be incomplete: this node reaches no other member or cannot write to its disk, and may have missed changes to metadata';

export interface QueryParts {
  readonly metadata: MetadataReplica;
  readonly rpc: Rpc;
  readonly router: ShardRouter;
  readonly select: SelectRunner;
  readonly diagnostics: Diagnostics;
}

interface Running {
  readonly signal: AbortSignal;
  /** Of the latest statement. */
  outputs: Output;
}

/** Parses a client's queries and runs their statements in turn. */
export class QueryExecutor implements QueryService {
  private readonly tracker: QueryTracker;
  private readonly services: Services;

  constructor(
    private readonly host: Host,
    settings: QuerySettings,
    { metadata, rpc, router, select, diagnostics }: QueryParts,
  ) {
    this.tracker = new QueryTracker(host, settings, metadata.nodeId);
    const lister = new Lister(host.clock, router);
    const seriesCounter = new SeriesCounter(host.clock, router);
    const queries = new ClusterQueries(rpc, metadata, this.tracker);
    this.services = { host, metadata, select, lister, seriesCounter, queries, diagnostics, started: this.now() };
  }

  query(request: QueryRequest): AsyncIterable<QueryEvent> {
    const statements = parseRequest(request);
    authorizeQuery(request.user ?? UNRESTRICTED, statements, request.database);
    return this.runQuery(statements, request);
  }

  deletePoints(request: DeleteRequest): Promise<void> {
    return deletePoints(request, this.services);
  }

  /** Interrupts the queries that are running. */
  stop(): void {
    this.services.queries.stop();
    this.tracker.stop();
  }

  private async *runQuery(statements: readonly Statement[], request: QueryRequest): AsyncGenerator<QueryEvent> {
    let query: TrackedQuery;
    try {
      query = this.tracker.begin(statements, request);
    } catch (error) {
      return yield* refusal(0, messageOf(error));
    }
    const running: Running = { signal: query.signal, outputs: [] };
    // A client that has stopped reading would leave the query suspended, with its place, memory and files.
    const stopListening = onAbort(query.signal, () => void close(running.outputs).then(query.finish, query.finish));
    try {
      for (const [statementId, statement] of statements.entries()) {
        if (statementId > 0) await this.host.clock.yield();
        yield { kind: 'begin', statementId, chunking: chunkingOf(statement) };
        // Only an admin's creation lets a founder past the first statement.
        const user = request.user === FOUNDER && statementId > 0 ? UNRESTRICTED : request.user;
        const error = yield* this.runStatement(statement, { ...request, user }, running);
        if (error !== undefined) this.tracker.countFailure();
        yield { kind: 'end', error };
        if (error === undefined) continue;
        // InfluxDB reports each skipped statement under the id of the one that failed.
        for (let id = statementId + 1; id < statements.length; id++) yield* refusal(statementId, 'not executed');
        return;
      }
    } finally {
      stopListening();
      query.finish();
    }
  }

  /** Returns the text of the error, if it fails. */
  private async *runStatement(
    statement: Statement,
    { database, policy, readOnly, user = UNRESTRICTED }: QueryRequest,
    running: Running,
  ): AsyncGenerator<QueryEvent, string | undefined> {
    const { signal } = running;
    const warnings: QueryEvent[] = [];
    const warn = (text: string): void => void warnings.push({ kind: 'message', message: { level: 'warning', text } });
    const run = { ...this.services, context: { database, policy, now: this.now(), signal }, user, warn };
    try {
      if (!(await this.services.metadata.refresh())) warn(CUT_OFF);
      signal.throwIfAborted();
      running.outputs = execute(statement, run, readOnly);
      for await (const output of running.outputs) {
        if (warnings.length > 0) yield* warnings.splice(0);
        yield output;
        signal.throwIfAborted();
      }
      yield* warnings;
      return undefined;
    } catch (error) {
      if (error instanceof TypeError || error instanceof RangeError) this.tracker.reportDefect(statement, error);
      return messageOf(signal.aborted ? signal.reason : error);
    }
  }

  private now(): Timestamp {
    return BigInt(this.host.clock.wallMicros()) * MICROSECOND;
  }
}

/** Throws a `ParseError` whose message is the whole text of the 400. */
export function parseRequest({ text, params }: Pick<QueryRequest, 'text' | 'params'>): Statement[] {
  const parameters = params ? parseParameters(params) : undefined;
  try {
    return parseQuery(text, parameters);
  } catch (error) {
    if (!(error instanceof ParseError || error instanceof LimitError)) throw error;
    throw new ParseError(`error parsing query: ${error.message}`, { cause: error });
  }
}

/** A generator that is at work ends once it next yields. */
async function close(outputs: Output): Promise<void> {
  if (Symbol.asyncIterator in outputs) await outputs[Symbol.asyncIterator]().return?.();
}

function refusal(statementId: number, error: string): QueryEvent[] {
  return [
    { kind: 'begin', statementId, chunking: 'none' },
    { kind: 'end', error },
  ];
}
