import { expect } from 'vitest';
import { diskError } from '../../support/memory-disk.ts';
import { clusterTest } from './support.ts';

const SINGLE = { nodes: 1, replicas: 1 };

clusterTest('a dropped shard that cannot be removed holds up no other', SINGLE, async (cluster, node) => {
  await node.write('m v=1 10000000');
  const { store, metadata } = node.running;
  const [stuck, other] = store.shards();
  node.diskFault = (operation, path) => {
    if (operation === 'remove' && path.endsWith(`/shards/${stuck}`)) throw diskError('EIO', path);
  };
  for (const shard of [stuck, other]) await metadata.propose({ kind: 'dropShard', shard });
  await cluster.clock.sleep(5000);
  expect(store.shards()).toEqual([stuck]);

  node.diskFault = undefined;
  await cluster.clock.sleep(30_000);
  expect(store.shards()).toEqual([]);
});
