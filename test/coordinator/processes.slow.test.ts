/** The metadata log on real processes and real NATS servers. */
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../cli/package.ts';
import type { ClusterListing } from '../../coordinator/admin/listings.ts';
import type { Child } from '../support/child.ts';
import { streamOn, untilStreamIsWhole } from '../support/metadata-stream.ts';
import { membersOf, type NatsProcess, startAll, type TidemarkProcess, testProcesses } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';

async function killAll(children: readonly Child[]): Promise<void> {
  await Promise.all(children.map((child) => child.kill()));
}

function replaceDirectory(path: string, source?: string): void {
  rmSync(path, { recursive: true, force: true });
  if (source !== undefined) cpSync(source, path, { recursive: true });
}

async function databasesOf(node: TidemarkProcess): Promise<unknown[]> {
  return (await node.client.rows('SHOW DATABASES')).flat();
}

async function listingOf(coordinator: TidemarkProcess): Promise<ClusterListing> {
  return JSON.parse((await coordinator.client.request('/show-cluster')).text);
}

async function replicasOf(server: NatsProcess): Promise<number> {
  return (await streamOn(server)).config.num_replicas;
}

test('a JetStream store that is rolled back, wiped or forked is reseeded, and no shard is lost', async () => {
  const processes = testProcesses();
  const cluster = await processes.startCluster({ nodes: 2 });
  const { nats, coordinators, nodes } = cluster;
  const members = membersOf(cluster);
  await nodes[0].client.query('CREATE DATABASE kept');
  await nodes[0].client.write('kept', 'm v=1 1', { consistency: 'all' });
  await killAll(members);
  for (const { directory } of members) replaceDirectory(`${directory}.backup`, directory);

  // A history that the cluster then abandons, of which only the JetStream store is kept.
  await startAll(members);
  await nodes[0].client.query('DROP DATABASE kept');
  for (let count = 0; count < 20; count++) await nodes[0].client.query(`CREATE DATABASE forged${count}`);
  await killAll(members);
  replaceDirectory(`${nats[0].directory}.fork`, nats[0].directory);
  for (const { directory } of members) replaceDirectory(directory, `${directory}.backup`);
  await startAll(members);
  await nodes[0].client.query('CREATE DATABASE later');

  const expected = ['kept', 'later'];
  for (const damage of ['fork', 'backup', 'wipe']) {
    const { epoch } = await listingOf(coordinators[0]);
    await nats[0].kill();
    replaceDirectory(nats[0].directory, damage === 'wipe' ? undefined : `${nats[0].directory}.${damage}`);
    await startAll(nats);
    await eventually(() => nodes[1].client.query(`CREATE DATABASE after_${damage}`));
    expected.push(`after_${damage}`);
    await eventually(async () => expect(await databasesOf(nodes[0])).toEqual(expected));
    expect((await listingOf(coordinators[0])).epoch).toBe(epoch + 1);
  }

  await killAll(members);
  for (const { directory } of [...nats, ...coordinators]) replaceDirectory(directory);
  await startAll([...nats, ...coordinators]);
  await startAll(nodes);
  await nodes[0].client.query('CREATE DATABASE last');
  expect(await databasesOf(nodes[1])).toEqual([...expected, 'last']);
  expect(await nodes[1].client.rows('SELECT v FROM m', 'kept')).toEqual([[1, 1]]);
});

test('with three NATS servers and coordinators, metadata changes outlive the death of any one of each', async () => {
  const processes = testProcesses();
  const { nats, coordinators, nodes } = await processes.addCluster({ nats: 3, coordinators: 3, nodes: 2 });
  await startAll([...nodes, ...coordinators, ...nats]);
  await eventually(async () => (await replicasOf(nats[0])) === 3);

  const expected: string[] = [];
  for (const index of [0, 1, 2]) {
    const victims = [nats[index], coordinators[index]];
    await untilStreamIsWhole(nats[index]);
    await killAll(victims);
    await nodes[0].client.query(`CREATE DATABASE db${index}`);
    expected.push(`db${index}`);
    await eventually(async () => expect(await databasesOf(nodes[1])).toEqual(expected));
    await startAll(victims);
  }

  await killAll(nats);
  for (const { directory } of nats) replaceDirectory(directory);
  await startAll(nats);
  await eventually(() => nodes[1].client.query('CREATE DATABASE reseeded'));
  await eventually(async () => expect(await databasesOf(nodes[0])).toEqual([...expected, 'reseeded']));
});

test('a stream that began on two NATS servers spreads to the third', async () => {
  const { nats, coordinators } = await testProcesses().addCluster({ nats: 3, nodes: 0 });
  await startAll([nats[0], nats[1], ...coordinators]);
  expect(await replicasOf(nats[0])).toBe(2);
  await startAll([nats[2]]);
  await eventually(async () => (await replicasOf(nats[0])) === 3);
});

test('with every coordinator down, a node restarts, takes writes to existing groups and answers queries', async () => {
  const { coordinators, nodes } = await testProcesses().startCluster({ nodes: 2 });
  await nodes[0].client.query('CREATE DATABASE db');
  await nodes[0].client.write('db', 'm v=1 1', { consistency: 'all' });
  await killAll(coordinators);
  await nodes[1].restart();
  await nodes[1].client.write('db', 'm v=2 2', { consistency: 'all' });
  expect(await nodes[0].client.rows('SELECT sum(v) FROM m', 'db')).toEqual([[0, 3]]);
  await expect(nodes[1].client.write('db', 'm v=3')).rejects.toThrow(/with 5\d\d: .*no coordinator is reachable/);
});

test('the directory of a single server becomes the first node of a cluster', async () => {
  const processes = testProcesses();
  const single = await processes.startServe();
  await single.client.query('CREATE DATABASE db');
  await single.client.write('db', 'm v=1 1');
  const ctl = [
    join(PACKAGE_ROOT, 'dist', 'cli', 'tidemark-ctl.js'),
    '-bind',
    `127.0.0.1:${single.port}`,
    'show-shards',
  ];
  expect(execFileSync(process.execPath, ctl, { encoding: 'utf8' })).toMatch(/^1 +db +autogen +1 /m);
  await single.stop();

  const { nats, coordinators, nodes } = await processes.addCluster({ nodes: 2 });
  replaceDirectory(nodes[0].directory, single.directory);
  await startAll([...nats, ...coordinators, nodes[0]]);
  await startAll([nodes[1]]);
  expect(await nodes[1].client.rows('SELECT v FROM m', 'db')).toEqual([[1, 1]]);
});
