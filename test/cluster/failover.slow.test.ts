import { expect, it } from 'vitest';
import { untilHealthy } from '../containers/support/cluster.ts';
import { untilStreamIsWhole } from '../support/metadata-stream.ts';
import { testProcesses } from '../support/processes.ts';
import { Load } from './load.ts';

it('three of each kind of process carry on without any one of each', async () => {
  const { nats, coordinators, nodes } = await testProcesses().startCluster({ nats: 3, coordinators: 3, nodes: 3 });
  await nodes[0].client.query('CREATE DATABASE db');
  const load = new Load('db');
  await load.writeBatch(nodes[0].client);

  // Over the three rounds every process is killed, so the stream's leader and the lease's holder are too.
  for (const round of [0, 1, 2]) {
    const victims = [nats[round], coordinators[round], nodes[round]];
    const survivors = nodes.filter((node) => node !== nodes[round]).map(({ client }) => client);
    await untilStreamIsWhole(nats[round]);
    await Promise.all(victims.map((victim) => victim.kill()));

    for (const client of survivors) await load.writeBatch(client);
    await survivors[0].query(`CREATE DATABASE round${round}`);
    await survivors[1].write(`round${round}`, `m v=${round} 1`, { consistency: 'quorum' });
    for (const client of survivors) await load.expectStoredOn(client);
    expect(await survivors[1].rows('SELECT v FROM m', `round${round}`)).toEqual([[1, round]]);

    await Promise.all(victims.map((victim) => victim.start().ready()));
    await load.expectStoredOn(nodes[round].client);
    // A kill before the last victim has caught up would be a second fault, and could leave every copy behind.
    await untilHealthy(coordinators[round].client);
  }
});
