import type { Host } from '../host/host.ts';
import type { Statistic } from '../stats/registry.ts';
import { type Actor, ActorCell, type ActorDefinition } from './actor.ts';
import { Backoff } from './backoff.ts';

const FIRST_RESTART_MS = 100;
const LONGEST_RESTART_MS = 30_000;
/** A life this long shows that the trouble has passed, so the next restart is quick again. */
const HEALTHY_LIFE_MS = 60_000;

export interface Job {
  /** Aborts the job's signal and waits for it to end. Never rejects. */
  stop(): Promise<void>;
}

interface Child extends Job {
  readonly kind: string;
  mailboxDepth(): number;
}

type Life = (signal: AbortSignal) => Promise<void>;

/** Keeps actors and background jobs running, restarting each with backoff when it fails. Feeds the `actor` statistic. */
export class Supervisor {
  private readonly children = new Set<Child>();
  private readonly restartsByKind = new Map<string, number>();
  private readonly withdrawStatistics: () => void;

  constructor(private readonly host: Pick<Host, 'clock' | 'random' | 'log' | 'stats'>) {
    this.withdrawStatistics = host.stats.registerMany(() => this.statistics());
  }

  spawn<Message, Reply = void>(definition: ActorDefinition<Message, Reply>): Actor<Message, Reply> {
    const cell = new ActorCell(definition);
    const job = this.adopt(
      definition.kind,
      definition.id,
      (signal) => cell.live(signal),
      cell as ActorCell<unknown, unknown>,
    );
    return { ask: (message, signal) => cell.ask(message, signal), tell: (message) => cell.tell(message), ...job };
  }

  /** Runs `work` until it returns or is stopped, and again whenever it throws. It must end soon after `signal` aborts. */
  run(kind: string, work: Life): Job {
    return this.adopt(kind, undefined, work);
  }

  /** Runs `work` again and again, resting `intervalMs` before each turn. */
  repeat(kind: string, intervalMs: number, work: (signal: AbortSignal) => void | Promise<void>): Job {
    return this.run(kind, async (signal) => {
      for (;;) {
        await this.host.clock.sleep(intervalMs, signal);
        await work(signal);
      }
    });
  }

  async stop(): Promise<void> {
    await Promise.all([...this.children].map((child) => child.stop()));
    this.withdrawStatistics();
  }

  private adopt(kind: string, id: string | number | undefined, life: Life, cell?: ActorCell<unknown, unknown>): Job {
    const stopping = new AbortController();
    const stop = (): Promise<void> => {
      cell?.close();
      stopping.abort();
      return ended;
    };
    const child: Child = { kind, stop, mailboxDepth: () => cell?.depth ?? 0 };
    this.children.add(child);
    this.restartsByKind.set(kind, this.restartsByKind.get(kind) ?? 0);
    const ended = this.keepAlive(kind, id, life, stopping.signal).then(() => {
      cell?.abandon();
      this.children.delete(child);
    });
    return { stop };
  }

  private async keepAlive(
    kind: string,
    id: string | number | undefined,
    life: Life,
    signal: AbortSignal,
  ): Promise<void> {
    const { clock, random, log } = this.host;
    const backoff = new Backoff(random, FIRST_RESTART_MS, LONGEST_RESTART_MS);
    // A life that began inside its owner's constructor would see the owner half built.
    await Promise.resolve();
    for (;;) {
      const bornMs = clock.monotonicMs();
      try {
        return await life(signal);
      } catch (error) {
        if (signal.aborted && error === signal.reason) return;
        log[signal.aborted ? 'info' : 'error']({ actor: kind, actor_id: id, error }, 'Actor failed');
      }
      if (clock.monotonicMs() - bornMs >= HEALTHY_LIFE_MS) backoff.reset();
      await clock.sleep(backoff.nextMs(), signal).catch(() => undefined);
      if (signal.aborted) return;
      this.restartsByKind.set(kind, (this.restartsByKind.get(kind) ?? 0) + 1);
    }
  }

  private statistics(): Statistic[] {
    return [...this.restartsByKind].map(([kind, restarts]) => {
      const depths = [...this.children].filter((child) => child.kind === kind).map((child) => child.mailboxDepth());
      const mailboxDepth = depths.reduce((sum, depth) => sum + depth, 0);
      return { name: 'actor', tags: { kind }, values: { running: depths.length, mailboxDepth, restarts } };
    });
  }
}
