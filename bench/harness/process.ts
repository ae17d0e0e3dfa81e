import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { Workspace } from './benchmark.ts';
import { send } from './http.ts';

const WAIT_LIMIT_MS = 120_000;
/** A twentieth of a core, over long enough for background work that is due to have begun. */
const SETTLED_MS = 2500;
const SETTLED_TICKS = 12;
const KEPT_OUTPUT_LENGTH = 2000;
/** Neither Tidemark nor InfluxDB keeps a history of its statistics, unless a benchmark asks for it. */
const QUIET_SETTINGS = { TIDEMARK_MONITOR_STORE_ENABLED: 'false' };

/** A server's process, which is stopped after the benchmark at the latest. */
export class ServerProcess {
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;
  private hasEnded = false;
  /** The end of what it has printed. */
  output = '';

  constructor(context: Workspace, command: string, args: readonly string[], env: NodeJS.ProcessEnv = {}) {
    this.child = spawn(command, args, {
      env: { ...process.env, ...QUIET_SETTINGS, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const keep = (text: unknown): void => {
      this.output = (this.output + String(text)).slice(-KEPT_OUTPUT_LENGTH);
    };
    this.child.stdout?.on('data', keep);
    this.child.stderr?.on('data', keep);
    this.ended = once(this.child, 'close')
      .then(() => undefined, keep)
      .finally(() => {
        this.hasEnded = true;
      });
    context.defer(() => this.stop('SIGKILL'));
  }

  /** Waits until `url` answers with a 2xx. */
  async answering(url: string): Promise<void> {
    await waitUntil(`${url} to answer`, async () => {
      if (this.hasEnded) throw new Error(`${this.child.spawnfile} ended: ${this.output}`);
      return send(url).then(
        (reply) => reply.status < 300,
        () => false,
      );
    });
  }

  /** Resident memory, now and at its highest. Needs Linux. */
  memory(): { readonly nowMiB: number; readonly peakMiB: number } {
    const status = readFileSync(`/proc/${this.child.pid}/status`, 'utf8');
    const read = (key: string): number => Number(new RegExp(`${key}:\\s+(\\d+)`).exec(status)?.[1]) / 1024;
    return { nowMiB: read('VmRSS'), peakMiB: read('VmHWM') };
  }

  /** Waits until it has used next to no processor time for a while. Needs Linux. */
  async settled(): Promise<void> {
    const ticks = (): number => {
      const fields = readFileSync(`/proc/${this.child.pid}/stat`, 'utf8').split(') ')[1].split(' ');
      return Number(fields[11]) + Number(fields[12]);
    };
    await waitUntil(`${this.child.spawnfile} to settle`, async () => {
      const before = ticks();
      await setTimeout(SETTLED_MS);
      return ticks() - before < SETTLED_TICKS;
    });
  }

  /** Descriptors of every kind. Needs Linux. */
  openFiles(): number {
    return readdirSync(`/proc/${this.child.pid}/fd`).length;
  }

  /** Waits for a command to end, and throws its last words unless it succeeded. */
  async succeeded(): Promise<void> {
    await this.ended;
    if (this.child.exitCode !== 0) throw new Error(`${this.child.spawnargs.join(' ')} failed: ${this.output}`);
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    this.child.kill(signal);
    await this.ended;
  }
}

export async function waitUntil(what: string, condition: () => Promise<boolean>): Promise<void> {
  const deadlineMs = performance.now() + WAIT_LIMIT_MS;
  while (!(await condition())) {
    if (performance.now() > deadlineMs) throw new Error(`gave up waiting for ${what}`);
    await setTimeout(20);
  }
}

/** A loopback `host:port` that nothing listens on. */
export async function freeAddress(): Promise<string> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return `127.0.0.1:${port}`;
}

/** The sum of the sizes of all files below a directory. */
export function directoryBytes(path: string): number {
  const entries = readdirSync(path, { recursive: true, encoding: 'utf8' }).map((name) => statSync(join(path, name)));
  return entries.reduce((bytes, entry) => bytes + (entry.isFile() ? entry.size : 0), 0);
}
