import { expect, test, vi } from 'vitest';
import { SeededRandom } from '../../../support/seeded-random.ts';
import { type Node, startNodes } from './support.ts';

const HOURS = 'time >= 0 AND time < 2h';
const QUERIES = [
  'SELECT count(a), sum(a), mean(a), min(b), max(b), first(s), last(a) FROM m',
  `SELECT count(a), sum(b), max(a), last(s) FROM m WHERE ${HOURS} GROUP BY time(7m), zone`,
  `SELECT mean(a), count(s) FROM m WHERE ${HOURS} GROUP BY time(20m), host ORDER BY time DESC`,
  "SELECT sum(a) FROM m WHERE b > 4 OR zone = 'z1' GROUP BY zone",
  'SELECT max(a), b, s, host FROM m GROUP BY zone',
];

/** Two shards, each with a file that deletes have reached and a memtable that overwrites some of it. */
async function filledNode(threshold: number): Promise<Node> {
  const [node] = await startNodes(1, 1, { 'parallel-scan-threshold': threshold });
  const random = new SeededRandom(3);
  const digit = (): number => Math.floor(random.fraction() * 10);
  const lines = (): string[] =>
    Array.from({ length: 3000 }, (_, i) => {
      const fields = `a=${digit()}i${digit() < 7 ? `,b=${digit() / 2}` : ''}${digit() < 3 ? `,s="${digit()}"` : ''}`;
      return `m,host=h${i % 150},zone=z${i % 2} ${fields} ${(digit() * 10 + digit()) * 70}`;
    });
  await node.write(lines());
  for (const shard of node.service.store.table.shards.values()) await shard.flush();
  vi.spyOn(node.service.store.table.compactions, 'consider').mockReturnValue();
  await node.query('DELETE FROM m WHERE host =~ /7$/ AND time > 20m AND time < 90m');
  await node.write(lines());
  return node;
}

async function compactAll({ service: { store } }: Node): Promise<void> {
  vi.mocked(store.table.compactions.consider).mockRestore();
  for (const shard of store.table.shards.values()) {
    await shard.flush();
    await store.table.compactions.compactFully(shard, new AbortController().signal);
  }
}

function watchScans({ host }: Node) {
  const run = vi.spyOn(host.workers, 'run');
  return (outcome: 'fulfilled' | 'rejected'): number =>
    run.mock.settledResults.filter(({ type }, i) => type === outcome && run.mock.calls[i][0].name === 'statesTask')
      .length;
}

test('worker threads give the answers and the counts that one thread gives', async () => {
  const [serial, parallel] = [await filledNode(0), await filledNode(1)];
  const scans = watchScans(parallel);
  for (const query of QUERIES) {
    const before = scans('fulfilled');
    expect(await parallel.query(query), query).toEqual(await serial.query(query));
    expect(scans('fulfilled') - before, query).toBeGreaterThan(2);
  }
  for (const figure of ['points_read', 'values_scanned']) {
    expect(await parallel.measure(figure, QUERIES[1])).toBe(await serial.measure(figure, QUERIES[1]));
  }
  expect(scans('rejected')).toBe(0);
});

test('a scan whose files are compacted away under it is finished by its own thread', async () => {
  const node = await filledNode(1);
  const expected = await node.query(QUERIES[1]);
  const run = node.host.workers.run;
  let compaction: Promise<unknown> | undefined;
  node.host.workers.run = async (task, input, options) => {
    if (task.name === 'statesTask') {
      compaction ??= compactAll(node);
      await compaction;
    }
    return run(task, input, options);
  };
  const scans = watchScans(node);
  expect(await node.query(QUERIES[1])).toEqual(expected);
  expect(scans('rejected')).toBeGreaterThan(0);
});

test('a light scan starts no task', async () => {
  const node = await filledNode(2_000_000);
  const scans = watchScans(node);
  await node.query(QUERIES[0]);
  expect(scans('fulfilled') + scans('rejected')).toBe(0);
});
