import { onAbort } from '../../../shared/abort.ts';
import { Backoff } from '../../../shared/actor/backoff.ts';
import { Supervisor } from '../../../shared/actor/supervisor.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { ShardId } from '../../../shared/ids.ts';
import { type SparingLog, sparingLog } from '../../../shared/log/sparing.ts';
import { locateShard, shardsWhere } from '../../../shared/metadata/lookup.ts';
import { isDraining } from '../../../shared/metadata/moves.ts';
import type { Shard } from '../../../shared/metadata/state.ts';
import { MOVE_PROGRESS, type TaskProgress } from '../../../shared/rebalance/progress.ts';
import { Wakeup } from '../wakeup.ts';
import { type MoveParts, NotYetError, Steps, turnOf } from './steps.ts';

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 30_000;
/** Seeing whether a step's time has come costs next to nothing. */
const NOT_YET_RETRY_MS = 250;

interface Task {
  progress: TaskProgress;
  /** What it is doing, or resting before it tries again. */
  turn: string | undefined;
  attempt: AbortController | undefined;
  readonly wakeup: Wakeup;
  readonly backoff: Backoff;
}

/** Takes this node's turns in the moves that the metadata lists. It keeps nothing of its own across a restart. */
export class Mover {
  /** One for each shard, so that a copy is never fetched and dropped at once. */
  private readonly tasks = new Map<ShardId, Task>();
  private readonly counters = { errors: 0 };
  private readonly steps: Steps;
  private readonly supervisor: Supervisor;
  private readonly log: SparingLog;
  private readonly undo: (() => void)[];

  constructor(private readonly parts: MoveParts) {
    const { host, rpc, metadata, replication } = parts;
    this.steps = new Steps(parts);
    this.supervisor = new Supervisor(host);
    this.log = sparingLog(host);
    this.undo = [
      metadata.onChange((state, previous) => (state.databases === previous.databases ? undefined : this.reconsider())),
      metadata.liveness.onChange(() => this.hurry()),
      rpc.handle(MOVE_PROGRESS, () => ({
        tasks: Array.from(this.tasks.values(), (task) => task.progress),
        mayLeave: isDraining(metadata.state, metadata.nodeId) && replication.lag.ownDebts.byNode.size === 0,
      })),
      host.stats.register('rebalance', {}, () => ({ ...this.counters, stepsActive: this.tasks.size })),
    ];
    this.reconsider();
  }

  /** Call it before anti-entropy stops. */
  async stop(): Promise<void> {
    for (const step of this.undo) step();
    await this.supervisor.stop();
  }

  private reconsider(): void {
    const { host, metadata } = this.parts;
    for (const [id, task] of this.tasks) {
      if (this.dutyFor(id)?.turn === task.turn) continue;
      task.attempt?.abort();
      task.wakeup.wake();
    }
    for (const { shard } of shardsWhere(metadata.state, (each) => turnOf(each, metadata.nodeId) !== undefined)) {
      if (this.tasks.has(shard.id)) continue;
      const task: Task = {
        progress: { shard: shard.id, copiedBytes: 0, totalBytes: 0, error: undefined },
        turn: undefined,
        attempt: undefined,
        wakeup: new Wakeup(host.clock),
        backoff: new Backoff(host.random, FIRST_RETRY_MS, LONGEST_RETRY_MS),
      };
      this.tasks.set(shard.id, task);
      this.supervisor.run('move', (stopping) => this.work(shard.id, task, stopping));
    }
  }

  /** A node has come or gone, which may be what some steps wait for. */
  private hurry(): void {
    for (const { backoff, wakeup } of this.tasks.values()) {
      backoff.reset();
      wakeup.wake();
    }
  }

  private async work(id: ShardId, task: Task, stopping: AbortSignal): Promise<void> {
    for (let duty = this.dutyFor(id); duty !== undefined; duty = this.dutyFor(id)) {
      stopping.throwIfAborted();
      if (duty.turn !== task.turn) task.backoff.reset();
      task.turn = duty.turn;
      const restMs = await this.tryStep(duty.shard, task, stopping);
      if (this.dutyFor(id)?.turn === duty.turn) await task.wakeup.wait(restMs, stopping);
    }
    this.tasks.delete(id);
  }

  /** Resolves with how long to rest, should the step still be due. */
  private async tryStep(shard: Shard, task: Task, stopping: AbortSignal): Promise<number> {
    const attempt = new AbortController();
    const unlink = onAbort(stopping, () => attempt.abort());
    const note = (news: Partial<TaskProgress>): void => {
      task.progress = { ...task.progress, error: undefined, ...news };
    };
    task.attempt = attempt;
    try {
      await this.steps.take(shard, { signal: attempt.signal, onProgress: note });
      note({});
    } catch (error) {
      note({ error: attempt.signal.aborted ? undefined : messageOf(error) });
      if (attempt.signal.aborted) return 0;
      if (error instanceof NotYetError) return NOT_YET_RETRY_MS;
      this.counters.errors++;
      this.log.info({ shard_id: shard.id, error }, 'Move will be tried again');
    } finally {
      unlink();
    }
    return task.backoff.nextMs();
  }

  private dutyFor(id: ShardId): { shard: Shard; turn: string } | undefined {
    const { state, nodeId } = this.parts.metadata;
    const shard = locateShard(state, id)?.shard;
    const turn = shard && turnOf(shard, nodeId);
    return shard && turn !== undefined ? { shard, turn } : undefined;
  }
}
