import { expect, test, vi } from 'vitest';
import { ShardDamagedError } from '../../../../node/storage/errors.ts';
import { grid, type Node, startNodes } from './support.ts';

/** Makes a node's storage fail once it has handed out `blocks` more blocks. Returns whether it has. */
function failAfter({ service: { store } }: Node, blocks: number): () => boolean {
  vi.restoreAllMocks();
  let left = blocks;
  const original = store.reader.bind(store);
  vi.spyOn(store, 'reader').mockImplementation(async (shard) => {
    const reader = await original(shard);
    const open = reader.blocks.bind(reader);
    reader.blocks = (...args) => {
      const cursor = open(...args);
      return {
        next() {
          if (left-- <= 0) throw new ShardDamagedError(shard, new Error('planted'));
          return cursor.next();
        },
      };
    };
    return reader;
  });
  return () => left < 0;
}

test('a replica lost at any point of a query changes no row', async () => {
  const [node] = await startNodes(3, 2);
  await node.write(grid(9, 2400, 6));
  const queries = [
    'SELECT v, host FROM m',
    'SELECT v FROM m GROUP BY host ORDER BY time DESC',
    'SELECT v, host FROM m LIMIT 15000 OFFSET 3',
    'SELECT sum(v), last(v) FROM m WHERE time < 4h GROUP BY time(12s), host',
    'SELECT count(v) FROM m WHERE time >= 0 AND time < 4h GROUP BY time(1s) fill(none) ORDER BY time DESC',
    'SELECT max(v), host FROM m GROUP BY host',
  ];
  for (const text of queries) {
    vi.restoreAllMocks();
    const whole = JSON.stringify(await node.query(text));
    for (const blocks of [0, 12, 25]) {
      const hasFailed = failAfter(node, blocks);
      expect(JSON.stringify(await node.query(text)) === whole, `${text}, after ${blocks} blocks`).toBe(true);
      expect(hasFailed()).toBe(true);
    }
  }
});

test('a query fails and names the shard when its last replica is gone', async () => {
  const nodes = await startNodes(2);
  await nodes[0].write(grid(9, 2, 1));
  await nodes[1].disconnect();
  await expect(nodes[0].query('SELECT count(v) FROM m')).rejects.toThrow(/^shard \d+ has no reachable replica/);
});
