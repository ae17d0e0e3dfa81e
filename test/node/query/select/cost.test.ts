import { describe, expect, test, vi } from 'vitest';
import { eventually } from '../../../support/wait.ts';
import { collect, grid, type Node, startNodes } from './support.ts';

const YEAR = "time >= '1970-01-01' AND time < '1971-01-01'";

async function nodeWith(lines: string[], settings = {}, count = 1): Promise<Node> {
  const [node] = await startNodes(count, 1, settings);
  await node.write(lines);
  return node;
}

/** Watches how many shard readers a node has open. */
function watchReaders({ service: { store } }: Node): { open: number; most: number } {
  const counts = { open: 0, most: 0 };
  const original = store.reader.bind(store);
  vi.spyOn(store, 'reader').mockImplementation(async (shard) => {
    const reader = await original(shard);
    const close = reader.close.bind(reader);
    let isOpen = true;
    counts.most = Math.max(counts.most, ++counts.open);
    reader.close = () => {
      if (isOpen) counts.open--;
      isOpen = false;
      close();
    };
    return reader;
  });
  return counts;
}

describe('a runaway query', () => {
  test('is refused by the default memory budget, unless it asks for few rows', async () => {
    const node = await nodeWith(grid(1, 3, 10));
    const windows = `SELECT count(v) FROM m WHERE ${YEAR} GROUP BY time(1ns)`;
    await expect(node.query(windows)).rejects.toThrow(
      'max-select-memory limit exceeded: (504576000000000000/536870912)',
    );
    await expect(node.query('SELECT mean(v) FROM m GROUP BY time(1ms) ORDER BY time DESC')).rejects.toThrow(
      'max-select-memory',
    );
    await expect(
      node.query(`SELECT holt_winters(max(v), 9999999999, 0) FROM m WHERE time < 30s GROUP BY time(10s)`),
    ).rejects.toThrow('max-select-memory');
    expect(await node.rows(`${windows} fill(none)`)).toEqual([
      [0, 1],
      [10, 1],
      [20, 1],
    ]);
    expect(await node.rows(`${windows} LIMIT 2`)).toEqual([
      [0, 1],
      [0, 0],
    ]);
  });

  test('is refused when nesting multiplies its plan', async () => {
    const node = await nodeWith(grid(1, 1, 1), { 'max-select-memory': '64m' });
    let source = 'm';
    for (let depth = 0; depth < 20; depth++) source = `(SELECT median(v) + mode(v) + spread(v) AS v FROM ${source})`;
    await expect(node.query(`SELECT v FROM ${source}`)).rejects.toThrow('max-select-memory limit exceeded');
  });

  test('is refused when wildcards or sources multiply its plan', async () => {
    const node = await nodeWith([`m ${Array.from({ length: 500 }, (_, i) => `f${i}=1`).join(',')} 1`]);
    const times = (count: number, text: string): string => Array(count).fill(text).join(', ');
    await expect(node.query(`SELECT ${times(201, '*')} FROM m`)).rejects.toThrow('selected terms limit exceeded');
    await expect(node.query(`SELECT f0 FROM ${times(10_001, 'm')}`)).rejects.toThrow('sources limit exceeded');
    await expect(node.query(`SELECT median(*) FROM ${times(5, 'm')}`)).rejects.toThrow('scans limit exceeded');
  });

  test.each([
    'median(v) FROM m',
    'v FROM (SELECT v FROM m GROUP BY host)',
    'sum(v) FROM m GROUP BY time(1s) fill(none)',
  ])('is refused when SELECT %s must hold too much', async (text) => {
    const node = await nodeWith(grid(10, 3000, 1), { 'max-select-memory': '400k' });
    await expect(node.query(`SELECT ${text}`)).rejects.toThrow(/^max-select-memory limit exceeded: \(\d+\/409600\)$/);
    expect(await node.rows('SELECT v FROM m')).toHaveLength(30_000);
  });

  test.each([
    'moving_average',
    'chande_momentum_oscillator',
    'kaufmans_efficiency_ratio',
    'kaufmans_adaptive_moving_average',
  ])('is refused when the window of %s holds too much, for one group at a time', async (name) => {
    const node = await nodeWith(grid(10, 6000, 1), { 'max-select-memory': '768k' });
    const over = (points: number): string => `SELECT ${name}(v, ${points}) FROM m`;
    await expect(node.query(over(1e9))).rejects.toThrow('max-select-memory limit exceeded');
    expect(await node.query(`${over(5990)} GROUP BY host`)).toHaveLength(10);
    expect(await node.query(over(10))).toHaveLength(1);
    expect(await node.query('SELECT exponential_moving_average(v, 1000000000, 0) FROM m')).toHaveLength(1);
  });

  test.each([1, 3])('is refused by each max-select setting, counted over %i nodes', async (count) => {
    const limits = { 'max-select-point': 150, 'max-select-series': 11, 'max-select-buckets': 10 };
    const node = await nodeWith(grid(12, 20, 1), limits, count);
    await expect(node.query('SELECT last(v) FROM m')).rejects.toThrow('max-select-series limit exceeded: (12/11)');
    await expect(node.query("SELECT sum(v) FROM m WHERE host != 'h0'")).rejects.toThrow(
      /^max-select-point limit exceeded: \(\d+\/150\)$/,
    );
    const windows = (seconds: number): string =>
      `SELECT max(v) FROM m WHERE host = 'h0' AND time >= 0 AND time < ${seconds}s GROUP BY time(1s)`;
    await expect(node.query(windows(11))).rejects.toThrow('max-select-buckets limit exceeded: (11/10)');
    expect(await node.rows(windows(10))).toHaveLength(10);
    expect(await node.query('SELECT v FROM m GROUP BY host SLIMIT 2')).toHaveLength(2);
  });
});

test('queries share the memory budget, and give their part back when they end', async () => {
  const node = await nodeWith(grid(4, 3000, 1), { 'max-select-memory': '768k' });
  const holdsAll = 'SELECT v FROM (SELECT v FROM m GROUP BY host)';
  let hasAsked = false;
  await collect(node.events(holdsAll), async () => {
    if (hasAsked) return;
    hasAsked = true;
    await expect(node.query(holdsAll)).rejects.toThrow('max-select-memory limit exceeded');
    expect(await node.rows('SELECT count(v) FROM m')).toEqual([[0, 12_000]]);
  });
  expect(hasAsked).toBe(true);
  expect(await node.rows(holdsAll)).toHaveLength(12_000);
});

test('first, last and LIMIT read a few points, however many there are', async () => {
  const node = await nodeWith(grid(2, 10_000, 1));
  expect(await node.measure('points_read', 'SELECT sum(v) FROM m')).toBe(20_000);
  expect(await node.measure('points_read', 'SELECT last(v), host FROM m')).toBe(2);
  expect(await node.measure('points_read', 'SELECT first(v) FROM m WHERE v > 5 GROUP BY host')).toBe(2);
  expect(await node.measure('points_read', 'SELECT v FROM m ORDER BY time DESC LIMIT 3')).toBe(3);
  expect(await node.measure('points_read', 'SELECT max(v) FROM m WHERE time >= 0 GROUP BY time(10s) LIMIT 2')).toBe(40);
});

test('a very wide result, cut into short frames, has every row', async () => {
  const node = await nodeWith(grid(1, 1000, 1));
  const rows = await node.rows(`SELECT ${Array(600).fill('v').join(', ')} FROM m`);
  expect(rows.map((row) => [row[0], row[600]])).toEqual(await node.rows('SELECT v FROM m'));
});

test('a flat OR of 5,000 hosts selects exactly those', async () => {
  const node = await nodeWith(grid(50, 2, 1));
  const hosts = Array.from({ length: 5000 }, (_, i) => `host = 'h${2 * i}'`).join(' OR ');
  expect(await node.rows(`SELECT count(v) FROM m WHERE ${hosts}`)).toEqual([[0, 50]]);
  expect(await node.rows(`SELECT count(v) FROM m WHERE (${hosts}) AND v < 10`)).toEqual([[0, 6]]);
  expect(await node.rows(`SELECT count(v) FROM m WHERE ${hosts} OR v = 1`)).toEqual([[0, 51]]);
});

test('many shard groups are not all open at once', async () => {
  const node = await nodeWith(grid(2, 80, 3600));
  const readers = watchReaders(node);
  expect(await node.rows('SELECT count(v) FROM m GROUP BY host')).toEqual([
    [0, 80],
    [0, 80],
  ]);
  expect(await node.rows('SELECT v FROM m GROUP BY host')).toHaveLength(160);
  expect(readers).toEqual({ open: 0, most: 32 });
});

test('a query that nobody reads waits, and lets go of every node once it is aborted', async () => {
  const nodes = await startNodes(3);
  await nodes[0].write(grid(6, 3000, 1));
  const readers = nodes.map(watchReaders);
  const controller = new AbortController();
  const reading = collect(nodes[0].events('SELECT v FROM m', controller.signal), async () => {
    expect(readers[0].open).toBe(1);
    controller.abort(new Error('the client left'));
  });
  await expect(reading).rejects.toThrow();
  await eventually(() => expect(readers.map(({ open }) => open)).toEqual([0, 0, 0]));
});

test('EXPLAIN says what each node would read', async () => {
  const node = await nodeWith(grid(9, 10, 1), {}, 3);
  const lines = (await node.rows("EXPLAIN SELECT max(v), host FROM m WHERE host != 'h0'")).flat();
  expect(lines.slice(0, 6)).toEqual([
    'EXPRESSION: max(v::integer)',
    'AUXILIARY FIELDS: host::tag',
    'NUMBER OF SHARDS: 3',
    'NUMBER OF SERIES: 8',
    'NUMBER OF BLOCKS: 8',
    'NUMBER OF VALUES: 80',
  ]);
  expect(lines.slice(6)).toEqual(Array(3).fill(expect.stringMatching(/^NODE \d+: shards=1 series=\d/)));
});
