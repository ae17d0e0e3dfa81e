import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { Child } from '../../support/child.ts';
import { freePort } from '../../support/ports.ts';
import { type Processes, startAll, type TidemarkProcess } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';
import { call, mustSucceed, queryCall } from './client.ts';

export const TARGETS = ['serve', 'cluster'] as const;

export type TargetName = (typeof TARGETS)[number];

export interface Target {
  /** One for each data node. */
  readonly urls: readonly string[];
  /** Stops the data nodes cleanly, which moves all their data into files, and starts them again. */
  restart(): Promise<void>;
}

export interface Oracle {
  readonly url: string;
  kill(): Promise<void>;
}

/** InfluxDB logs this once it has opened every service. */
const ALL_OPEN = 'Listening for signals';

/**
 * Starts the `influxd` on the PATH, with `http` added to its `[http]` section and any more `sections`, and returns its
 * URL once the listeners of all of them are bound.
 */
export async function startOracle(processes: Processes, http: object = {}, sections: object = {}): Promise<string> {
  return (await launchOracle(processes, http, sections)).url;
}

/** As `startOracle`, for a caller that is done with it before the test ends. */
export async function launchOracle(processes: Processes, http: object = {}, sections: object = {}): Promise<Oracle> {
  const directory = mkdtempSync(join(processes.directory, 'oracle-'));
  const port = await freePort(2);
  const config = join(directory, 'influxdb.conf');
  const hasServices = Object.keys(sections).length > 0;
  const settings = {
    // Upstream's builds read the first of these, and Debian's the second.
    'reporting-disabled': true,
    'reporting-enabled': false,
    'bind-address': `127.0.0.1:${port + 1}`,
    meta: { dir: join(directory, 'meta') },
    data: { dir: join(directory, 'data'), 'wal-dir': join(directory, 'wal'), 'query-log-enabled': false },
    monitor: { 'store-enabled': false },
    logging: { level: hasServices ? 'info' : 'error' },
    http: { 'bind-address': `127.0.0.1:${port}`, 'log-enabled': false, ...http },
    ...sections,
  };
  writeFileSync(config, stringify(settings));
  const oracle = processes.adopt(new Child('influxd', 'influxd', ['-config', config])).start();
  const url = `http://127.0.0.1:${port}`;
  await eventually(async () => !oracle.isRunning || (await call(url, { path: '/ping' })).status === 204);
  // HTTP opens before the others. Probing those would take a UDP port, or add to the connections that tests count.
  if (hasServices) await eventually(() => !oracle.isRunning || oracle.output.includes(ALL_OPEN));
  if (!oracle.isRunning) throw new Error(`influxd did not start: ${oracle.output}`);
  return { url, kill: () => oracle.kill() };
}

export async function startTarget(processes: Processes, name: TargetName): Promise<Target> {
  const nodes: TidemarkProcess[] =
    name === 'serve' ? [await processes.startServe()] : (await processes.startCluster()).nodes;
  const urls = nodes.map((node) => node.url);
  const restart = async (): Promise<void> => {
    await Promise.all(nodes.map((node) => node.stop()));
    await startAll(nodes);
    await untilAcquainted(urls);
  };
  await untilAcquainted(urls);
  return { urls, restart };
}

/**
 * A node is ready before its peers have heard so, and until then they fail what needs its shards. SHOW QUERIES warns
 * of each node that the one asked takes to be down, or cannot reach.
 */
async function untilAcquainted(urls: readonly string[]): Promise<void> {
  for (const url of urls) {
    await eventually(async () => {
      const { body } = await mustSucceed(url, queryCall('SHOW QUERIES'));
      if (body.includes('"messages":')) throw new Error(`${url} does not reach every node: ${body}`);
    });
  }
}
