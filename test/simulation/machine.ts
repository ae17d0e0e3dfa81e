import type { Host } from '../../shared/host/host.ts';
import { createLogger } from '../../shared/log/logger.ts';
import { createRpc } from '../../shared/rpc/endpoint.ts';
import type { Rpc } from '../../shared/rpc/rpc.ts';
import { StatsRegistry } from '../../shared/stats/registry.ts';
import type { Transport } from '../../shared/transport/transport.ts';
import { inlineWorkers } from '../support/inline-workers.ts';
import { type DiskOperation, MemoryDisk } from '../support/memory-disk.ts';
import type { Loss } from '../support/memory-volume.ts';
import type { SeededRandom } from '../support/seeded-random.ts';
import type { ProcessClock, VirtualClock } from '../support/virtual-clock.ts';
import type { SimulatedNetwork } from './network.ts';

const RESTART_DELAY_MS = 500;
const NATS_FAILOVER_MS = 1000;
const MAX_SYNC_MS = 4;

/** What all the machines of one simulation share. */
export interface World {
  readonly clock: VirtualClock;
  readonly network: SimulatedNetwork;
  readonly random: SeededRandom;
  /** Adds a line to the run's transcript. */
  note(source: string, text: string): void;
}

export interface Service {
  stop(): Promise<void>;
}

/** The process died before it answered. */
class CrashedError extends Error {}

interface Run<Running> {
  readonly host: Host;
  readonly clock: ProcessClock;
  readonly transport: Transport;
  readonly rpc: Rpc;
  readonly callers: Set<(error: Error) => void>;
  service?: Running;
}

/** A computer that runs one production process at a time, and can suffer all that a real one can. */
export class Machine<Running extends Service> {
  disk: MemoryDisk;
  /** Runs before each change to the disk. It may throw to fail it, or wait to slow it. */
  diskFault: ((operation: DiskOperation, path: string) => void | Promise<void>) | undefined;
  private skewMs = 0;
  private isRetired = false;
  private run: Run<Running> | undefined;

  constructor(
    private readonly world: World,
    readonly name: string,
    private readonly launch: (host: Host, rpc: Rpc) => Promise<Running>,
  ) {
    this.disk = new MemoryDisk(world.random.fork());
  }

  get isOn(): boolean {
    return this.run !== undefined;
  }

  /** Undefined until the process has started. */
  get service(): Running | undefined {
    return this.run?.service;
  }

  get stats(): StatsRegistry | undefined {
    return this.run?.host.stats;
  }

  /** Returns at once. A process that fails to start is started again, as a service manager would. */
  start(): void {
    if (this.run !== undefined || this.isRetired) return;
    const run = this.prepareRun();
    this.run = run;
    this.launch(run.host, run.rpc).then(
      (service) => {
        run.service = service;
      },
      (error) => {
        if (this.run !== run) return;
        this.world.note(this.name, `cannot start: ${error}`);
        this.crash('none');
        this.world.clock.after(RESTART_DELAY_MS, () => this.start());
      },
    );
  }

  /** `loss` says what becomes of the data that was not fsynced: `none` is `kill -9`, and the others are power cuts. */
  crash(loss: Loss = 'some'): void {
    const { run } = this;
    if (run === undefined) return;
    this.run = undefined;
    run.clock.crash();
    void run.transport.close();
    this.disk = this.disk.restart(loss);
    for (const fail of run.callers) fail(new CrashedError(`${this.name} crashed`));
  }

  /** As SIGTERM, and then a power cut. */
  async stop(): Promise<void> {
    const { run } = this;
    await this.call((service) => service.stop());
    run?.rpc.stop();
    // Its last messages are still on their way.
    await this.world.clock.sleep(RESTART_DELAY_MS);
    if (this.run === run) this.crash('all');
  }

  /** Turns it off for good. */
  retire(): void {
    this.isRetired = true;
    this.crash('none');
  }

  wipe(): void {
    this.crash();
    this.disk = new MemoryDisk(this.world.random.fork());
  }

  pause(): void {
    this.run?.clock.pause();
  }

  resume(): void {
    this.run?.clock.resume();
  }

  /** Makes the wall clock jump to this far ahead of the true time. */
  setSkew(skewMs: number): void {
    this.skewMs = skewMs;
    if (this.run !== undefined) this.run.clock.skewMs = skewMs;
  }

  setConnected(isConnected: boolean): void {
    this.world.network.memory.setConnected(this.name, isConnected);
  }

  /** Does what a client's request would: it waits out a pause, and fails with a `CrashedError` if the process dies. */
  call<T>(request: (service: Running) => Promise<T>): Promise<T> {
    const { run } = this;
    const service = run?.service;
    if (run === undefined || service === undefined) return Promise.reject(new CrashedError(`${this.name} is down`));
    return new Promise((resolve, reject) => {
      run.callers.add(reject);
      run.clock.after(0, () => {
        request(service)
          .then(resolve, reject)
          .finally(() => run.callers.delete(reject));
      });
    });
  }

  private prepareRun(): Run<Running> {
    const { world, name, disk } = this;
    const clock = world.clock.forProcess(this.skewMs);
    const latency = world.random.fork();
    disk.beforeChange = async (operation, path) => {
      await this.diskFault?.(operation, path);
      if (operation === 'sync' || operation === 'syncDirectory') await clock.sleep(latency.fraction() * MAX_SYNC_MS);
    };
    const output = { write: (line: string) => world.note(name, line.slice(line.indexOf(' ') + 1).trimEnd()) };
    const host: Host = {
      clock,
      disk,
      random: world.random.fork(),
      workers: inlineWorkers(disk, clock),
      log: createLogger({ level: 'info', format: 'console' }, clock, output),
      stats: new StatsRegistry(),
    };
    world.network.receivers.set(name, clock);
    const transport = { ...world.network.memory.connect(name), failoverMs: NATS_FAILOVER_MS };
    return { host, clock, transport, rpc: createRpc(host, transport), callers: new Set() };
  }
}
