import { onTestFinished } from 'vitest';
import { AdminServer } from '../../../coordinator/admin/server.ts';
import type { Coordinator } from '../../../coordinator/coordinator.ts';
import { authSettings } from '../../../shared/auth/settings.ts';
import { defaultsOf } from '../../../shared/config/fields.ts';
import type { Host } from '../../../shared/host/host.ts';
import { listenerSettings } from '../../../shared/http/settings.ts';
import { DAY } from '../../../shared/time/duration.ts';
import { virtualCluster } from '../../shared/metadata/cluster.ts';
import { at, createDatabase, createGroups, policyOf } from '../../shared/metadata/support.ts';

/** Gives `host:port`. */
export async function listenAdmin(host: Host, coordinator?: Coordinator): Promise<string> {
  const server = new AdminServer(host, '1.2.3', defaultsOf({ ...authSettings, ...listenerSettings }));
  const { port } = await server.listen('127.0.0.1', 0);
  onTestFinished(() => server.stop());
  server.explainStart('connecting to NATS');
  if (coordinator) server.attach(coordinator);
  return `127.0.0.1:${port}`;
}

/** The admin API of two nodes, of which the second is named, zoned and down, with a shard in each of two databases. */
export async function sampleAdmin(): Promise<string> {
  const { nodes, coordinators, propose, startNode, clock } = await virtualCluster(1);
  const second = await startNode('node-2', { settings: { name: 'two\x1b[2J', zone: 'east' } });
  await propose(second, createDatabase('db'));
  await propose(second, createDatabase('short', { name: 'month', durationNs: 30n * DAY, replication: 3 }));
  for (const database of ['short', 'db']) {
    await propose(second, createGroups(policyOf(second.replica.state, '', database), at('2025-01-01')));
  }
  const shards = policyOf(second.replica.state).groups[0].shards.map(({ id }) => id);
  await propose(nodes[0], { kind: 'markForRepair', node: second.replica.nodeId, shards, reason: 'hints dropped' });
  second.kill();
  await clock.advance(5000);
  return listenAdmin(coordinators[0].host, coordinators[0].coordinator);
}
