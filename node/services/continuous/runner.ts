import { onAbort } from '../../../shared/abort.ts';
import { RUN_CONTINUOUS_QUERY, type RunRequest } from '../../../shared/continuous-queries/protocol.ts';
import type { ContinuousQuerySettings } from '../../../shared/continuous-queries/settings.ts';
import type { Host } from '../../../shared/host/host.ts';
import type { MetadataReplica } from '../../../shared/metadata/replica.ts';
import type { Rpc } from '../../../shared/rpc/rpc.ts';
import { isEmptyRange, MAX_TIME, type TimeRange, type Timestamp } from '../../../shared/time/range.ts';
import { formatRfc3339 } from '../../../shared/time/rfc3339.ts';
import { QueryError } from '../../influxql/errors.ts';
import type { QueryService } from '../../query/request.ts';
import { windowAt } from '../../query/select/windows.ts';
import { Chains, parseDefinition } from './chains.ts';
import { canJoinRuns, type Definition, planRuns, scheduleOf, selectOver } from './schedule.ts';

export interface RunnerParts {
  readonly host: Host;
  readonly rpc: Rpc;
  readonly metadata: MetadataReplica;
  readonly queries: QueryService;
}

interface Outcome {
  readonly written: number;
  /** Why some results can never be stored, such as a conflict of types. */
  readonly refusal: string | undefined;
}

/** Runs continuous queries when the lease holder asks. See `docs/continuous-queries.md`. */
export class ContinuousQueryRunner {
  private readonly statistics = { queryOk: 0, queryFail: 0 };
  private readonly chains = new Chains();
  private readonly undo: (() => void)[];

  constructor(
    private readonly parts: RunnerParts,
    private readonly settings: ContinuousQuerySettings,
  ) {
    this.undo = [
      parts.rpc.handle(RUN_CONTINUOUS_QUERY, (request, { signal }) => this.serve(request, signal)),
      parts.host.stats.register('cq', {}, () => this.statistics),
    ];
  }

  stop(): void {
    for (const step of this.undo) step();
  }

  /** A run for a deposed holder is cut short, or its older results could replace those of the next run. */
  private async serve(request: RunRequest, signal: AbortSignal): Promise<Timestamp> {
    const { metadata } = this.parts;
    if (!this.settings.enabled) throw new QueryError('continuous queries are disabled on this node');
    await metadata.catchUp(request.index);
    signal.throwIfAborted();
    const cancellation = new AbortController();
    const checkLease = (): void => {
      if (metadata.state.lease?.fence !== request.fence) cancellation.abort(new Error('the lease has changed hands'));
    };
    const undo = [metadata.onChange(checkLease), onAbort(signal, (reason) => cancellation.abort(reason))];
    try {
      checkLease();
      cancellation.signal.throwIfAborted();
      return await this.runDue(request, cancellation.signal);
    } catch (error) {
      this.statistics.queryFail++;
      throw error;
    } finally {
      for (const step of undo) step();
    }
  }

  private async runDue({ query, now, maxRuns }: RunRequest, signal: AbortSignal): Promise<Timestamp> {
    const definition = parseDefinition(query.query);
    const schedule = scheduleOf(definition);
    if (schedule === undefined) return MAX_TIME;
    const { dueAt = now } = query;
    if (dueAt > now) {
      // Only a clock that was wrong puts a run further off than this.
      const latest = windowAt(schedule.periods, now).end;
      return dueAt < latest ? dueAt : latest;
    }
    const horizon = this.chains.horizon(this.parts.metadata.state, query.query, now);
    if (dueAt > horizon) return dueAt;

    const { range, nextDueAt } = planRuns(schedule, dueAt, horizon, canJoinRuns(definition) ? maxRuns : 1);
    if (isEmptyRange(range)) return nextDueAt;
    const startMs = this.parts.host.clock.monotonicMs();
    const outcome = await this.select(definition, range, signal);
    this.report(definition, range, outcome, this.parts.host.clock.monotonicMs() - startMs);
    return nextDueAt;
  }

  /** Throws if the results may be incomplete, as when only a replica that is behind could be read. */
  private async select(definition: Definition, range: TimeRange, signal: AbortSignal): Promise<Outcome> {
    const { database } = definition;
    const request = { text: selectOver(definition, range), database, policy: '', readOnly: false, signal };
    let written = 0;
    for await (const event of this.parts.queries.query(request)) {
      if (event.kind === 'rows') written = Number(event.columns[1].values[0]);
      if (event.kind === 'message' && event.message.level === 'warning') throw new QueryError(event.message.text);
      if (event.kind !== 'end' || event.error === undefined) continue;
      if (event.error.startsWith('partial write:')) return { written, refusal: event.error };
      throw new QueryError(event.error);
    }
    return { written, refusal: undefined };
  }

  private report({ database, name }: Definition, range: TimeRange, outcome: Outcome, elapsedMs: number): void {
    const { log } = this.parts.host;
    const details = { database, name, start: formatRfc3339(range.start), end: formatRfc3339(range.end) };
    if (outcome.refusal !== undefined) {
      this.statistics.queryFail++;
      log.warn({ ...details, error: outcome.refusal }, 'Continuous query has results that cannot be stored');
      return;
    }
    this.statistics.queryOk++;
    const figures = { written: outcome.written, duration_ms: Number(elapsedMs.toFixed(3)) };
    if (this.settings['log-enabled']) log.info({ ...details, ...figures }, 'Ran a continuous query');
  }
}
