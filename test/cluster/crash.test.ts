import { expect, it } from 'vitest';
import { membersOf, startAll, testProcesses } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';
import { Load } from './load.ts';

it('a cluster starts back to front, and has every acknowledged point after kill -9 of everything in mid-load', async () => {
  const cluster = await testProcesses().addCluster();
  const members = membersOf(cluster);
  const clients = cluster.nodes.map(({ client }) => client);
  for (const group of [cluster.nodes, cluster.coordinators]) {
    await Promise.all(
      group
        .map((server) => server.start())
        .map((server) => eventually(() => server.output.includes('Waiting for NATS'))),
    );
  }
  await startAll(cluster.nats);
  await Promise.all(members.map((member) => member.ready()));
  await clients[0].query('CREATE DATABASE db');

  const load = new Load('db');
  load.start([...clients, ...clients]);
  await load.untilAcknowledged(150);
  await Promise.all(members.map((member) => member.kill()));
  await load.stop();

  await startAll(members);
  for (const client of clients) await eventually(() => load.expectStoredOn(client));

  // A host that shuts down may take NATS away first.
  await cluster.nats[0].stop();
  expect(await Promise.all([...cluster.nodes, ...cluster.coordinators].map((server) => server.stop()))).toEqual([
    0, 0, 0, 0,
  ]);
});
