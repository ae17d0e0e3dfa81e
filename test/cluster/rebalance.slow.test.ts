import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import type { Client } from '../support/client.ts';
import { startAll, type TidemarkProcess, testProcesses } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';

const GROUPS = 6;
const HOSTS = 10;
const REST_MS = 20;
const EAGER = { TIDEMARK_REBALANCE_CHECK_INTERVAL: '200ms' };

async function admin(coordinator: TidemarkProcess, path: string, parameters?: Record<string, string>) {
  const { status, text } = await coordinator.client.request(path, parameters, { method: parameters ? 'POST' : 'GET' });
  expect(status, text).toBe(200);
  return JSON.parse(text);
}

function addressOf({ port }: TidemarkProcess): string {
  return `127.0.0.1:${port}`;
}

/** Waits until there are so many nodes, and nothing is left to move. Gives each node's count of replicas. */
function balanced(coordinator: TidemarkProcess, nodeCount: number): Promise<number[]> {
  return eventually(async () => {
    const { moves, nodes } = await admin(coordinator, '/rebalance/plan');
    expect({ moves, nodes: nodes.length }).toEqual({ moves: [], nodes: nodeCount });
    expect((await admin(coordinator, '/copy-shard-status')).moves).toEqual([]);
    expect((await admin(coordinator, '/rebalance/plan')).nodes).toEqual(nodes);
    return nodes.map(({ replicas }: { replicas: number }) => replicas);
  });
}

/** Writes to every shard of a database through one node, and then has the next count all that it has written. */
class ExactLoad {
  rounds = 0;
  private isRunning = true;
  private readonly loop: Promise<void>;

  /** `clients` may grow meanwhile. */
  constructor(
    private readonly database: string,
    private readonly clients: readonly Client[],
  ) {
    this.loop = this.run();
    this.loop.catch(() => undefined);
  }

  /** Rejects if any request failed, warned or counted wrongly. */
  stop(): Promise<void> {
    this.isRunning = false;
    return this.loop;
  }

  async expectCountOn(client: Client): Promise<void> {
    const { results } = JSON.parse(await client.queryText('SELECT count(v) FROM m', this.database, { epoch: 's' }));
    const series = [{ name: 'm', columns: ['time', 'count'], values: [[0, this.rounds * GROUPS * HOSTS]] }];
    expect(results, `${this.database} through ${client.url}`).toEqual([{ statement_id: 0, series }]);
  }

  private async run(): Promise<void> {
    const { clients } = this;
    while (this.isRunning) {
      const lines = Array.from({ length: GROUPS * HOSTS }, (_, line) => {
        const ms = (line % GROUPS) * 3_600_000 + this.rounds;
        return `m,host=h${Math.floor(line / GROUPS)} v=${line} ${ms}`;
      });
      await clients[this.rounds % clients.length].write(this.database, lines.join('\n'), { precision: 'ms' });
      await this.expectCountOn(clients[++this.rounds % clients.length]);
      await setTimeout(REST_MS);
    }
  }
}

it('goes from one node to three, to five and back to three, with no failed request and no wrong count', async () => {
  const processes = testProcesses();
  // No process fails here, so one that a loaded machine holds up should not be taken to have.
  const env = {
    ...EAGER,
    TIDEMARK_CLUSTER_REPLICA_WAIT: '30s',
    TIDEMARK_CLUSTER_WRITE_TIMEOUT: '60s',
    TIDEMARK_META_FAILURE_TIMEOUT: '30s',
  };
  const { nats, coordinators, nodes } = await processes.addCluster({ nodes: 5, env });
  const [coordinator] = coordinators;
  await startAll([...nats, coordinator, nodes[0]]);
  const clients = [nodes[0].client];
  const loads: ExactLoad[] = [];
  for (const replication of [1, 2]) {
    await clients[0].query(`CREATE DATABASE r${replication} WITH REPLICATION ${replication} SHARD DURATION 1h`);
    loads.push(new ExactLoad(`r${replication}`, clients));
  }
  await eventually(() => loads.every(({ rounds }) => rounds > 0));

  await startAll(nodes.slice(1, 3));
  expect(await balanced(coordinator, 3)).toEqual([6, 6, 6]);
  await startAll(nodes.slice(3));
  clients.push(nodes[3].client, nodes[4].client);
  expect((await balanced(coordinator, 5)).sort()).toEqual([3, 3, 4, 4, 4]);
  const roundsAtFive = loads.map(({ rounds }) => rounds);

  const leavers = nodes.slice(1, 3);
  for (const node of leavers) await admin(coordinator, '/remove-data', { node: addressOf(node) });
  expect(await balanced(coordinator, 3)).toEqual([6, 6, 6]);
  expect(await Promise.all(leavers.map((node) => node.exited()))).toEqual([0, 0]);

  for (const [index, load] of loads.entries()) {
    await load.stop();
    expect(load.rounds).toBeGreaterThan(roundsAtFive[index]);
    for (const client of clients) await load.expectCountOn(client);
  }
  expect(await leavers[0].start().exited()).toBe(1);
  expect(leavers[0].output).toContain('this node was removed from the cluster');
});

it('finishes a move although its destination, its source and the leading coordinator are killed in turn', async () => {
  const processes = testProcesses();
  const env = { ...EAGER, TIDEMARK_REBALANCE_MAX_THROUGHPUT: '512k' };
  const { nats, coordinators, nodes } = await processes.addCluster({ coordinators: 2, nodes: 2, env });
  const [source, destination] = nodes;
  await startAll([...nats, ...coordinators, source]);
  await source.client.query('CREATE DATABASE db');
  let points = 0;
  const write = async (client: Client, count: number): Promise<void> => {
    const lines = Array.from({ length: count }, () => `m v="${randomBytes(768).toString('base64')}" ${points++}`);
    await client.write('db', lines.join('\n'));
  };
  await write(source.client, 3000);
  await destination.start().ready();
  const { leader, meta } = await admin(coordinators[0], '/show-cluster');
  const isLeader = (each: TidemarkProcess): boolean =>
    meta.some(({ id, httpAddr }: Record<string, unknown>) => id === leader && httpAddr === addressOf(each));
  const [leading, standby] = isLeader(coordinators[0]) ? coordinators : coordinators.toReversed();
  await admin(standby, '/remove-data', { node: addressOf(source) });

  const inMidCopy = (): Promise<void> =>
    eventually(async () => {
      const [{ copiedBytes, totalBytes, error }] = (await admin(standby, '/copy-shard-status')).moves;
      expect(!error && copiedBytes > 0 && copiedBytes < totalBytes).toBe(true);
    });
  await inMidCopy();
  await destination.kill();
  await write(source.client, 10);
  await destination.restart();
  await inMidCopy();
  await Promise.all([source.kill(), leading.kill()]);
  await source.restart();

  expect(await balanced(standby, 1)).toEqual([1]);
  await write(destination.client, 10);
  expect(await destination.client.rows('SELECT count(v) FROM m', 'db')).toEqual([[0, points]]);
});
