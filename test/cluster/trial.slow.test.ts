import { InfluxDB } from 'influx';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Client } from '../support/client.ts';
import { Processes, type TidemarkProcess } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';
import { expectExactValues } from './load.ts';

const processes = new Processes();
let cluster: TidemarkProcess;
let nodes: Client[];

beforeAll(async () => {
  cluster = (await processes.addTidemark(['cluster'], {}, 6)).start();
  await eventually(() => cluster.output.includes('The cluster is ready') || !cluster.isRunning);
  nodes = [...cluster.output.matchAll(/^node-\d +(\S+)/gm)].map(([, url]) => new Client(url));
  expect(
    nodes.map(({ url }) => Number(new URL(url).port) - cluster.port),
    cluster.output,
  ).toEqual([0, 1, 2]);
  await nodes[0].query('CREATE DATABASE db; CREATE DATABASE single WITH REPLICATION 1');
});

afterAll(async () => {
  // Killing it outright would orphan its members.
  await cluster.stop();
  await processes.dispose();
});

describe('tidemark cluster', () => {
  it('replicates three ways, and returns values exactly from every node', async () => {
    expect((await nodes[2].rows('SHOW RETENTION POLICIES ON db'))[0][3]).toBe(3);
    await expectExactValues(nodes[0], nodes, 'db');
    await expectExactValues(nodes[1], nodes, 'single');
  });

  it.each(['db', 'single'])(
    'lets the last of sequential overwrites through different nodes win in %s',
    async (database) => {
      for (let value = 30; value > 0; value--) {
        await nodes[value % 3].write(database, `overwritten v=${value} 1`, { consistency: 'all' });
        expect(await nodes[(value + 1) % 3].rows('SELECT v FROM overwritten', database)).toEqual([[1, value]]);
      }
    },
  );

  it('serves the influx client, aggregating over shards on all nodes', async () => {
    const points = Array.from({ length: 30 }, (_, v) => ({
      measurement: 'cpu',
      tags: { host: `h${v}` },
      fields: { v },
    }));
    await new InfluxDB(`${nodes[0].url}/single`).writePoints(points);
    const [row] = await new InfluxDB(`${nodes[1].url}/single`).query('SELECT count(v), mean(v), max(v) FROM cpu');
    expect(row).toMatchObject({ count: 30, mean: 14.5, max: 29 });
  });

  it('stops every member on Ctrl-C', async () => {
    const pids = [...cluster.output.matchAll(/ pid (\d+)$/gm)].map(([, pid]) => Number(pid));
    expect(pids).toHaveLength(5);
    expect(await cluster.stop('SIGINT')).toBe(0);
    for (const pid of pids) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
  });
});
