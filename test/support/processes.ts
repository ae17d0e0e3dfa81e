/** Real servers on free loopback ports. They run the built code, so run `tsc` first, as `npm test` does. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { findNatsServer, NATS_SERVER_MISSING } from '../../cli/cluster/nats-server.ts';
import { TIDEMARK_SCRIPT } from '../../cli/package.ts';
import { Child } from './child.ts';
import { Client } from './client.ts';
import { freePort } from './ports.ts';
import { eventually } from './wait.ts';

const OUTPUT_TAIL_CHARACTERS = 4000;

/** `_internal` would add to the databases, shards and writes that tests count. */
const QUIET_SETTINGS = { TIDEMARK_MONITOR_STORE_ENABLED: 'false' };

export interface ServerOptions {
  /** Settings, as `TIDEMARK_<SECTION>_<KEY>`. */
  readonly env?: Readonly<Record<string, string>>;
  readonly args?: readonly string[];
}

export class TidemarkProcess extends Child {
  readonly url: string;
  readonly client: Client;

  constructor(
    name: string,
    command: readonly string[],
    readonly directory: string,
    readonly port: number,
    { env, args = [] }: ServerOptions,
  ) {
    const place = ['--data-dir', directory, '--http', `127.0.0.1:${port}`];
    super(name, process.execPath, [TIDEMARK_SCRIPT, ...command, ...place, ...args], { ...QUIET_SETTINGS, ...env });
    this.url = `http://127.0.0.1:${port}`;
    this.client = new Client(this.url);
  }

  /** Waits for `/ready` to answer 200. */
  async ready(): Promise<this> {
    const failure = (why: string): Error =>
      new Error(`${this.name} ${why}\n${this.output.slice(-OUTPUT_TAIL_CHARACTERS)}`);
    await eventually(async () => {
      if (!this.isRunning) return;
      const { status, text } = await this.client.request('/ready');
      if (status !== 200) throw failure(`is not ready: ${text}`);
    });
    if (!this.isRunning) throw failure('has exited');
    return this;
  }

  /** Kills it, if it is running, starts it on the same directory and port, and waits until it is ready. */
  async restart(): Promise<this> {
    await this.kill();
    return this.start().ready();
  }
}

export class NatsProcess extends Child {
  readonly url: string;
  private outputAtStart = 0;

  constructor(
    name: string,
    readonly directory: string,
    readonly port: number,
    args: readonly string[],
  ) {
    const binary = findNatsServer();
    if (binary === undefined) throw new Error(NATS_SERVER_MISSING);
    super(name, binary, ['-a', '127.0.0.1', '-p', String(port), '-n', name, '-js', '-sd', directory, ...args]);
    this.url = `nats://127.0.0.1:${port}`;
  }

  override start(): this {
    this.outputAtStart = this.output.length;
    return super.start();
  }

  /** Waits until it takes connections. JetStream may still be electing. */
  async ready(): Promise<this> {
    await eventually(() => !this.isRunning || this.output.includes('Server is ready', this.outputAtStart));
    if (!this.isRunning) throw new Error(`${this.name} has exited\n${this.output.slice(-OUTPUT_TAIL_CHARACTERS)}`);
    return this;
  }
}

export interface ClusterShape extends ServerOptions {
  readonly nats?: number;
  readonly coordinators?: number;
  readonly nodes?: number;
}

export interface Cluster {
  readonly nats: NatsProcess[];
  readonly coordinators: TidemarkProcess[];
  readonly nodes: TidemarkProcess[];
}

/** A group of processes and their directories. The `add` methods only prepare a process: `start` it when you like. */
export class Processes {
  readonly directory = mkdtempSync(join(tmpdir(), 'tidemark-test-'));
  private readonly children: Child[] = [];
  private isDisposed = false;

  async addTidemark(command: readonly string[], options: ServerOptions = {}, ports = 1): Promise<TidemarkProcess> {
    const port = await freePort(ports);
    const name = `${command[0]}-${this.children.length}`;
    return this.adopt(new TidemarkProcess(name, command, join(this.directory, name), port, options));
  }

  addMember(
    role: 'node' | 'coordinator',
    nats: readonly { url: string }[],
    options?: ServerOptions,
  ): Promise<TidemarkProcess> {
    return this.addTidemark([role, '--nats', nats.map(({ url }) => url).join(',')], options);
  }

  /** One server, or a cluster of them. */
  async addNats(count = 1, args: readonly string[] = []): Promise<NatsProcess[]> {
    const first = await freePort(2 * count);
    const routes = Array.from({ length: count }, (_, index) => `nats://127.0.0.1:${first + count + index}`);
    return routes.map((route, index) => {
      const name = `nats-${this.children.length}`;
      const clustering = count > 1 ? ['--cluster_name', 'test', '--cluster', route, '--routes', routes.join(',')] : [];
      return this.adopt(new NatsProcess(name, join(this.directory, name), first + index, [...clustering, ...args]));
    });
  }

  /** By default one NATS server, one coordinator and three nodes. */
  async addCluster({ nats = 1, coordinators = 1, nodes = 3, ...options }: ClusterShape = {}): Promise<Cluster> {
    const cluster: Cluster = { nats: await this.addNats(nats), coordinators: [], nodes: [] };
    while (cluster.coordinators.length < coordinators) {
      cluster.coordinators.push(await this.addMember('coordinator', cluster.nats, options));
    }
    while (cluster.nodes.length < nodes) cluster.nodes.push(await this.addMember('node', cluster.nats, options));
    return cluster;
  }

  async startServe(options?: ServerOptions): Promise<TidemarkProcess> {
    return (await this.addTidemark(['serve'], options)).start().ready();
  }

  async startCluster(shape?: ClusterShape): Promise<Cluster> {
    const cluster = await this.addCluster(shape);
    await startAll(membersOf(cluster));
    return cluster;
  }

  /** Has `dispose` kill `child` too. */
  adopt<T extends Child>(child: T): T {
    if (this.isDisposed) void child.retire();
    this.children.push(child);
    return child;
  }

  /** The end of each process's output. */
  lastWords(): string {
    return this.children.map(({ name, output }) => `--- ${name}\n${output.slice(-OUTPUT_TAIL_CHARACTERS)}`).join('');
  }

  /** Kills every process and removes the directories. */
  async dispose(): Promise<void> {
    this.isDisposed = true;
    await Promise.all(this.children.map((child) => child.retire()));
    rmSync(this.directory, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** A group that is disposed of when the current test ends, and shows its logs if that failed. */
export function testProcesses(): Processes {
  const processes = new Processes();
  onTestFinished(({ task }) => {
    if (task.result?.state === 'fail') console.error(processes.lastWords());
    return processes.dispose();
  });
  return processes;
}

export function membersOf({ nats, coordinators, nodes }: Cluster): (NatsProcess | TidemarkProcess)[] {
  return [...nats, ...coordinators, ...nodes];
}

/** Starts them all at once, and waits until each is ready. */
export async function startAll(members: readonly (NatsProcess | TidemarkProcess)[]): Promise<void> {
  await Promise.all(members.map((member) => member.start().ready()));
}
