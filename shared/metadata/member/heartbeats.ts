import { onAbort } from '../../abort.ts';
import type { Supervisor } from '../../actor/supervisor.ts';
import type { Host } from '../../host/host.ts';
import type { Peer } from '../../rpc/peer.ts';
import type { Rpc } from '../../rpc/rpc.ts';
import type { MetaSettings } from '../settings.ts';
import { Listeners } from './listeners.ts';
import { HEARTBEAT, type Heartbeat, type SelfReport, UPTIME } from './protocol.ts';

/** Keeps a mistaken interval of 0 from flooding the cluster. */
const SHORTEST_INTERVAL_MS = 10;
/** A silent process is remembered for this many failure timeouts, so that its delayed heartbeats are seen as old. */
const REMEMBERED_TIMEOUTS = 20;

/** Another process, as of its latest heartbeat. */
export interface Process extends Heartbeat {
  readonly address: Peer;
  readonly alive: boolean;
  /** How far its wall clock is ahead of ours. */
  readonly skewMs: number;
  /** On our monotonic clock. */
  readonly heardMs: number;
}

/** Sends this process's heartbeats and keeps track of everyone else's. */
export class Heartbeats {
  readonly intervalMs: number;
  /** Told of each heartbeat, and of each process that falls silent. */
  readonly listeners: Listeners<[process: Process]>;
  private readonly processes = new Map<Peer, { process: Process; heardTick: number }>();
  private readonly startedMs: number;
  private readonly timeoutTicks: number;
  /** Silence is counted in our own ticks, so that a pause of this process is not blamed on its peers. */
  private ticks = 0;
  private sequence = 0;

  constructor(
    private readonly host: Host,
    private readonly rpc: Rpc,
    settings: MetaSettings,
    private readonly report: () => SelfReport,
  ) {
    this.intervalMs = Math.max(SHORTEST_INTERVAL_MS, settings['heartbeat-interval']);
    this.timeoutTicks = Math.max(2, Math.ceil(settings['failure-timeout'] / this.intervalMs));
    this.startedMs = host.clock.monotonicMs();
    this.listeners = new Listeners(host.log);
  }

  /** Returns the function that says farewell and stops listening. */
  start(supervisor: Supervisor): () => void {
    const unhandle = this.rpc.handle(UPTIME, () => this.uptimeMs);
    const unsubscribe = this.rpc.subscribe(HEARTBEAT, (heartbeat, sender) => this.receive(heartbeat, sender));
    const unwatch = this.rpc.onConnectionChange((isConnected) => isConnected && this.send('roll-call'));
    supervisor.repeat('heartbeats', this.intervalMs, () => this.tick());
    this.send('roll-call');
    return () => {
      unhandle();
      unsubscribe();
      unwatch();
      this.send('farewell');
    };
  }

  /** How long this process may be silent and be sure that no peer has counted it as down. */
  get toleratedSilenceMs(): number {
    return this.timeoutTicks * this.intervalMs;
  }

  get uptimeMs(): number {
    return this.host.clock.monotonicMs() - this.startedMs;
  }

  /** The other processes that are alive, whether or not they have registered. */
  alive(): Process[] {
    return [...this.processes.values()].map(({ process }) => process).filter((process) => process.alive);
  }

  send(kind: Heartbeat['kind'] = 'beat'): void {
    const now = { sequence: ++this.sequence, uptimeMs: this.uptimeMs, wallMicros: this.host.clock.wallMicros() };
    this.rpc.publish(HEARTBEAT, { ...this.report(), ...now, kind });
  }

  /** Asks for heartbeats, and gives those who answered once they are `enough` or after `timeoutMs`. */
  async rollCall(timeoutMs: number, enough: (present: readonly Process[]) => boolean): Promise<Process[]> {
    const present = new Map<Peer, Process>();
    const stopNoting = this.listeners.add((process) => process.alive && present.set(process.address, process));
    this.send('roll-call');
    await this.waitUntil(() => enough([...present.values()]), timeoutMs);
    stopNoting();
    return [...present.values()];
  }

  /** Resolves when `condition`, which is checked now and at each piece of news, holds; or after `timeoutMs`. */
  waitUntil(condition: () => boolean, timeoutMs: number, signal?: AbortSignal): Promise<void> {
    if (condition() || signal?.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const finish = (): void => {
        timer.cancel();
        stopChecking();
        stopWatching();
        resolve();
      };
      const timer = this.host.clock.after(timeoutMs, finish);
      const stopChecking = this.listeners.add(() => condition() && finish());
      const stopWatching = onAbort(signal, finish);
    });
  }

  /** Runs `call` with a signal that aborts if the process falls silent meanwhile. */
  async whileAlive<Result>(address: Peer, call: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const silence = new AbortController();
    const stopWatching = this.listeners.add((process) => {
      if (process.address === address && !process.alive) silence.abort(new Error(`${address} is down`));
    });
    try {
      return await call(silence.signal);
    } finally {
      stopWatching();
    }
  }

  private receive(heartbeat: Heartbeat, address: Peer): void {
    if (address === this.rpc.self) return;
    if (heartbeat.sequence <= (this.processes.get(address)?.process.sequence ?? 0)) return;
    const process: Process = {
      ...heartbeat,
      address,
      alive: heartbeat.kind !== 'farewell',
      skewMs: (heartbeat.wallMicros - this.host.clock.wallMicros()) / 1000,
      heardMs: this.host.clock.monotonicMs(),
    };
    this.processes.set(address, { process, heardTick: this.ticks });
    if (heartbeat.kind === 'roll-call') this.send();
    void this.listeners.notify(process);
  }

  private tick(): void {
    this.ticks++;
    this.send();
    for (const [address, known] of this.processes) {
      const silentTicks = this.ticks - known.heardTick;
      if (silentTicks > this.timeoutTicks * REMEMBERED_TIMEOUTS) {
        this.processes.delete(address);
      } else if (silentTicks > this.timeoutTicks && known.process.alive) {
        known.process = { ...known.process, alive: false };
        void this.listeners.notify(known.process);
      }
    }
  }
}
