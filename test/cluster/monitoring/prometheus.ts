import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { MONITORING_DIRECTORY, readMonitoringFile } from '../../deploy/monitoring/files.ts';
import { Child } from '../../support/child.ts';
import { Client } from '../../support/client.ts';
import { freePort } from '../../support/ports.ts';
import type { Processes } from '../../support/processes.ts';

/** Runs an instant query, and gives the values of its answer. */
export type Promql = (query: string) => Promise<number[]>;

/** Starts the `prometheus` on the PATH with the sample configuration, but for its targets and its pace. */
export async function startPrometheus(processes: Processes, ports: readonly number[]): Promise<Promql> {
  const config = parse(readMonitoringFile('prometheus.yml'));
  config.global.scrape_interval = '1s';
  config.rule_files = config.rule_files.map((name: string) => join(MONITORING_DIRECTORY, name));
  config.scrape_configs[0].static_configs[0].targets = ports.map((port) => `127.0.0.1:${port}`);
  const path = join(processes.directory, 'prometheus.yml');
  writeFileSync(path, stringify(config));
  const address = `127.0.0.1:${await freePort()}`;
  const storage = join(processes.directory, 'prometheus');
  const args = [`--config.file=${path}`, `--storage.tsdb.path=${storage}`, `--web.listen-address=${address}`];
  processes.adopt(new Child('prometheus', 'prometheus', args)).start();
  const client = new Client(`http://${address}`);
  return async (query) => {
    const { status, text } = await client.request('/api/v1/query', { query });
    if (status !== 200) throw new Error(`${query} failed with ${status}: ${text}`);
    return JSON.parse(text).data.result.map(({ value }: { value: [number, string] }) => Number(value[1]));
  };
}
