import { Backoff } from '../../shared/actor/backoff.ts';
import { RUN_CONTINUOUS_QUERY, type RunRequest } from '../../shared/continuous-queries/protocol.ts';
import type { ContinuousQuerySettings } from '../../shared/continuous-queries/settings.ts';
import { messageOf } from '../../shared/errors.ts';
import type { Host } from '../../shared/host/host.ts';
import type { Process } from '../../shared/metadata/member/heartbeats.ts';
import type { Membership } from '../../shared/metadata/member/membership.ts';
import { cautiousWallMicros } from '../../shared/metadata/member/skew.ts';
import type { ContinuousQuery } from '../../shared/metadata/state.ts';
import type { Rpc } from '../../shared/rpc/rpc.ts';
import type { Statistic } from '../../shared/stats/registry.ts';
import { MICROSECOND } from '../../shared/time/duration.ts';
import type { Timestamp } from '../../shared/time/range.ts';

const MAX_RUNNING_QUERIES = 4;
const MAX_RUNS_AS_ONE = 1024;
const SHORTEST_INTERVAL_MS = 10;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 60_000;
/** A query that is not due is still put to a node at first and then this often, in case a clock that was wrong made it due too late. */
const RECHECK_MS = 600_000;

/** What the lease holder knows of one query, beside the metadata. Losing it costs nothing. */
interface Task {
  readonly database: string;
  query: ContinuousQuery;
  isRunning: boolean;
  /** Doubles with each success, and a failure sets it back to 1, in case the size of the run was the cause. */
  maxRuns: number;
  /** Picks the data node. A failure moves it on. */
  turn: number;
  startedMs: number;
  retryMs: number;
  readonly backoff: Backoff;
}

/**
 * Has data nodes run the continuous queries while this coordinator holds the lease. Progress is recorded after the
 * results are stored, so a run is repeated, never skipped, when anything fails in between.
 */
export class ContinuousQueryScheduler {
  private tasks = new Map<string, Task>();
  private runningCount = 0;
  private nextTurn = 0;
  private readonly withdrawStatistics: () => void;
  private readonly intervalMs: number;
  private isStopped = false;

  constructor(
    private readonly host: Host,
    private readonly rpc: Rpc,
    private readonly membership: Membership,
    settings: ContinuousQuerySettings,
  ) {
    this.withdrawStatistics = host.stats.registerMany(() => this.statistics());
    this.intervalMs = Math.max(SHORTEST_INTERVAL_MS, settings['run-interval']);
    if (settings.enabled) membership.supervisor.repeat('continuous-queries', this.intervalMs, () => this.startDue());
  }

  stop(): void {
    this.isStopped = true;
    this.withdrawStatistics();
  }

  /** Undefined unless this coordinator holds the lease. */
  private get fence(): number | undefined {
    const { state, memberId, eviction } = this.membership;
    return !this.isStopped && !eviction && state.lease?.holder === memberId ? state.lease?.fence : undefined;
  }

  private now(): Timestamp {
    return BigInt(cautiousWallMicros(this.host.clock.wallMicros(), this.membership.heartbeats.alive())) * MICROSECOND;
  }

  private startDue(): void {
    const { fence } = this;
    this.tasks = fence === undefined ? new Map() : this.currentTasks();
    if (fence === undefined || this.tasks.size === 0) return;
    const nodes = this.membership.heartbeats.alive().filter(({ role, serving }) => role === 'node' && serving);
    if (nodes.length === 0) return;
    const [now, nowMs] = [this.now(), this.host.clock.monotonicMs()];
    const due = [...this.tasks.values()]
      .filter((task) => !task.isRunning && task.retryMs <= nowMs)
      .filter(({ query, startedMs }) => (query.dueAt ?? now) <= now || nowMs - startedMs >= RECHECK_MS);
    due.sort((a, b) => a.startedMs - b.startedMs);
    for (const task of due.slice(0, MAX_RUNNING_QUERIES - this.runningCount)) {
      void this.run(task, nodes[task.turn % nodes.length], fence, now);
    }
  }

  private currentTasks(): Map<string, Task> {
    const tasks = new Map<string, Task>();
    for (const { id, name: database, continuousQueries } of this.membership.state.databases) {
      for (const query of continuousQueries) {
        // The text holds the name.
        const key = `${id} ${query.query}`;
        tasks.set(key, Object.assign(this.tasks.get(key) ?? this.newTask(database, query), { query }));
      }
    }
    return tasks;
  }

  private newTask(database: string, query: ContinuousQuery): Task {
    const { clock, random } = this.host;
    const backoff = new Backoff(random, FIRST_RETRY_MS, LONGEST_RETRY_MS);
    const [startedMs, retryMs] = [Number.MIN_SAFE_INTEGER, clock.monotonicMs()];
    return { database, query, isRunning: false, maxRuns: 1, turn: this.nextTurn++, startedMs, retryMs, backoff };
  }

  private async run(task: Task, node: Process, fence: number, now: Timestamp): Promise<void> {
    const { clock, log } = this.host;
    const { database, query, maxRuns } = task;
    const { index } = this.membership.state;
    task.isRunning = true;
    task.startedMs = clock.monotonicMs();
    this.runningCount++;
    try {
      const hasAdvanced = await this.advance(node, { database, query, now, maxRuns, index, fence });
      if (hasAdvanced) task.maxRuns = Math.min(MAX_RUNS_AS_ONE, 2 * maxRuns);
      else task.retryMs = clock.monotonicMs() + this.intervalMs;
      task.backoff.reset();
    } catch (error) {
      task.maxRuns = 1;
      task.turn++;
      task.retryMs = clock.monotonicMs() + task.backoff.nextMs();
      const details = { database, name: query.name, node_id: node.member, error: messageOf(error) };
      if (this.fence === fence) log.warn(details, 'Continuous query failed and will be tried again');
    }
    task.isRunning = false;
    this.runningCount--;
    this.startDue();
  }

  /** False if there was nothing to do yet. */
  private async advance({ address }: Process, request: RunRequest): Promise<boolean> {
    const { heartbeats, proposer } = this.membership;
    const { database, query, fence } = request;
    const dueAt = await heartbeats.whileAlive(address, (signal) =>
      this.rpc.call(address, RUN_CONTINUOUS_QUERY, request, { signal }),
    );
    if (dueAt === query.dueAt) return false;
    const { name, dueAt: from } = query;
    await proposer.propose({ kind: 'advanceContinuousQuery', database, name, from, dueAt }, fence);
    return true;
  }

  private statistics(): Statistic[] {
    const now = this.now();
    return Array.from(this.tasks.values(), ({ database, query: { name, dueAt = now } }) => ({
      name: 'cq_schedule',
      tags: { database, name },
      values: { overdueNs: Math.max(0, Number(now - dueAt)) },
    }));
  }
}
