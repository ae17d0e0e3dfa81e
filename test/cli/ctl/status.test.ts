import { expect, test } from 'vitest';
import { listenAdmin } from '../../coordinator/admin/support.ts';
import { virtualCluster } from '../../shared/metadata/cluster.ts';
import { createDatabase } from '../../shared/metadata/support.ts';
import { Operator } from './support.ts';

test('a coordinator without NATS calls nobody down, until the others have had time to return', async () => {
  const { cluster, clock, coordinators, nodes } = await virtualCluster(2);
  const [{ name, host, coordinator }] = coordinators;
  const ctl = new Operator(await listenAdmin(host, coordinator));
  for (const each of [name, ...nodes.map((node) => node.name)]) cluster.network.setConnected(each, false);
  await clock.advance(5000);
  const lost = await ctl.run('status');
  expect(lost.status).toBe(2);
  expect(lost.out).toContain('critical: This member has lost its connection to NATS, and cannot tell who is up.');
  expect(lost.out).toMatch(/\n2 +node-1:8086 +unknown /);
  expect(lost.out).not.toMatch(/down|remove|-force|recover-meta|0 of/);
  for (const command of [
    'remove-data 2',
    'remove-data -force 2',
    'remove-meta 1',
    'remove-shard 2 1',
    'update-data 2 x',
  ]) {
    await ctl.refuses(command, 'has lost its connection to NATS');
  }
  await ctl.refuses('rpc', 'node 2 at node-1:8086 (the connection to NATS is lost)');

  cluster.network.setConnected(name, true);
  await clock.advance(1000);
  const regained = await ctl.run('status');
  expect([regained.status, regained.out]).toEqual([1, expect.stringContaining('only just regained')]);
  expect(regained.out).not.toMatch(/down|remove/);
  await ctl.refuses('remove-data -force 2', 'only just reconnected');
  await clock.advance(5000);
  expect((await ctl.run('status')).out).toContain('Node 2 at node-1:8086 is down.');
});

test("status suggests more copies for any policy but the monitor's, which gets them by itself", async () => {
  const { clock, coordinators, nodes, propose } = await virtualCluster(3);
  for (const database of ['_internal', 'sea']) {
    await propose(nodes[0], createDatabase(database, { name: 'monitor', replication: 2 }));
  }
  for (const node of nodes) node.kill();
  await clock.advance(5000);
  const { out } = await new Operator(await listenAdmin(coordinators[0].host, coordinators[0].coordinator)).run(
    'status',
  );
  expect(out).toContain('The retention policy "monitor" ON "sea" keeps 2 copies where there are nodes for 3.');
  expect(out).not.toContain('_internal');
});
