import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stringify } from 'smol-toml';
import type { Workspace } from './benchmark.ts';
import { type Dataset, FIELDS, START_SECONDS } from './dataset.ts';
import { DATABASE, influxql, sendOk } from './http.ts';
import { freeAddress, ServerProcess, waitUntil } from './process.ts';

export const TIDEMARK_BIN = fileURLToPath(new URL('../../cli/tidemark.js', import.meta.url));

/** A running database with the benchmark's database in it, on default settings unless stated. */
export interface Server {
  readonly name: string;
  readonly url: string;
  readonly writeUrl: string;
  readonly dataDirectory: string;
  readonly process: ServerProcess;
  /** Fails unless the server holds every row of the dataset so far. */
  verify(dataset: Dataset): Promise<void>;
}

export async function startTidemark(
  context: Workspace,
  dataDirectory = context.directory(),
  env: NodeJS.ProcessEnv = {},
): Promise<Server> {
  const address = await freeAddress();
  const args = [TIDEMARK_BIN, 'serve', '--data-dir', dataDirectory, '--http', address];
  const server = new ServerProcess(context, process.execPath, args, env);
  await server.answering(`http://${address}/ready`);
  return influxServer('Tidemark', `http://${address}`, dataDirectory, server);
}

export async function startInfluxDb(context: Workspace, env: NodeJS.ProcessEnv = {}): Promise<Server> {
  const address = await freeAddress();
  const directory = context.directory();
  const config = join(context.directory(), 'influxdb.conf');
  const settings = {
    // Upstream builds read the first of these, and Debian's the second.
    'reporting-disabled': true,
    'reporting-enabled': false,
    'bind-address': await freeAddress(),
    meta: { dir: join(directory, 'meta') },
    data: { dir: join(directory, 'data'), 'wal-dir': join(directory, 'wal'), 'query-log-enabled': false },
    monitor: { 'store-enabled': false },
    http: { 'bind-address': address, 'log-enabled': false },
  };
  writeFileSync(config, stringify(settings));
  const server = new ServerProcess(context, 'influxd', ['-config', config], env);
  await server.answering(`http://${address}/ping`);
  return influxServer('InfluxDB', `http://${address}`, directory, server);
}

export async function startVictoriaMetrics(context: Workspace): Promise<Server> {
  const address = await freeAddress();
  const url = `http://${address}`;
  const dataDirectory = context.directory();
  const server = new ServerProcess(context, 'victoria-metrics', [
    `-httpListenAddr=${address}`,
    `-storageDataPath=${dataDirectory}`,
    '-retentionPeriod=100y',
    '-search.disableCache',
    '-search.maxUniqueTimeseries=10000000',
  ]);
  await server.answering(`${url}/health`);
  // It acknowledges rows before they can be read.
  const verify = (dataset: Dataset): Promise<void> =>
    waitUntil('VictoriaMetrics to hold every row', async () => {
      await sendOk(`${url}/internal/force_flush`);
      const query = `sum(count_over_time(cpu_${FIELDS[0]}[30d]))`;
      const body = await sendOk(
        `${url}/api/v1/query?${new URLSearchParams({ query, time: `${START_SECONDS + 20 * 86_400}` })}`,
      );
      const { data } = JSON.parse(body.toString()) as { data: { result: { value: [number, string] }[] } };
      return Number(data.result.at(0)?.value[1]) === dataset.rows;
    });
  return { name: 'VictoriaMetrics', url, writeUrl: `${url}/write`, dataDirectory, process: server, verify };
}

async function influxServer(name: string, url: string, dataDirectory: string, server: ServerProcess): Promise<Server> {
  await influxql(url, `CREATE DATABASE ${DATABASE}`);
  const verify = (dataset: Dataset): Promise<void> => verifyByInfluxql(url, dataset);
  return { name, url, writeUrl: `${url}/write?db=${DATABASE}`, dataDirectory, process: server, verify };
}

export async function verifyByInfluxql(url: string, dataset: Dataset): Promise<void> {
  const series = await influxql(url, `SELECT sum(${FIELDS[0]}), count(*) FROM cpu`);
  const [, sum, ...counts] = (series.at(0)?.values[0] ?? []).map(Number);
  const values = counts.reduce((total, count) => total + count, 0);
  if (values === dataset.values && Math.abs(sum / dataset.firstFieldSum - 1) < 1e-10) return;
  throw new Error(`${url} has ${values} values and the sum ${sum}, not ${dataset.values} and ${dataset.firstFieldSum}`);
}
