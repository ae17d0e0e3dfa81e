/** Data that strains the way rows are read and sent. */
import { expect, test, vi } from 'vitest';
import { estimateCount } from '../../../../node/query/select/functions/sketch.ts';
import type { SeriesId } from '../../../../node/storage/reader.ts';
import { encodeBatch } from '../../../../shared/batch/codec.ts';
import { groupsOverlapping } from '../../../../shared/metadata/lookup.ts';
import { ALL_TIME } from '../../../../shared/time/range.ts';
import { batchOf } from '../../../support/points.ts';
import { collect, grid, startNodes } from './support.ts';

test('more series at one time than fit a frame come once each, by key, from two nodes', async () => {
  const [node] = await startNodes(2);
  await node.write(grid(9000, 1, 1));
  const hosts = Array.from({ length: 9000 }, (_, i) => `h${i}`).sort();
  expect((await node.rows('SELECT host, v FROM m')).map((row) => row[1]).join()).toBe(hosts.join());
});

test('long strings come in small frames, in order', async () => {
  const [node] = await startNodes(1, 1, { 'max-select-memory': '48m' });
  const text = (i: number): string => `${i}`.padEnd(60_000, '.');
  await node.write(Array.from({ length: 180 }, (_, i) => `m,host=h${i % 6} s="${text(i)}" ${Math.floor(i / 6)}`));
  let frames = 0;
  const [{ rows }] = await collect(node.events('SELECT s FROM m'), async () => void frames++);
  expect(rows.map((row) => Number.parseInt(String(row[1]), 10))).toEqual([...Array(180).keys()]);
  expect(frames).toBeGreaterThan(3);
});

test('fill(n) reaches a string column in a statement so wide that its frames are cut', async () => {
  const [node] = await startNodes(1);
  await node.write(Array.from({ length: 600 }, (_, i) => `m v=1${i === 0 ? ',s="x"' : ''} ${i}`));
  const rows = await node.rows(`SELECT s${', v'.repeat(1000)} FROM m fill(7)`);
  expect(rows.map((row) => row[1])).toEqual(['x', ...Array(599).fill(7n)]);
});

test('a field with several types in one shard reads as the preferred type', async () => {
  const [node] = await startNodes(1);
  await node.write(['m v=1i 1', 'm v=2i 2', 'm v=4i 4']);
  const { metadata, store } = node.service;
  const [group] = groupsOverlapping(metadata.state.databases[0].policies[0], ALL_TIME);
  const point = (seconds: bigint, type: 'float' | 'string', value: number | string) => ({
    measurement: 'm',
    tags: [],
    time: seconds * 10n ** 9n,
    fields: [{ name: 'v', type, value }],
  });
  const batch = batchOf([point(2n, 'float', 2.5), point(3n, 'float', 3.5), point(5n, 'string', 'x')], {
    micros: 1,
    node: metadata.nodeId,
  });
  await store.write(group.shards[0].id, batch, encodeBatch(batch), 'replica');
  expect(await node.rows('SELECT v FROM m ORDER BY time DESC')).toEqual([
    [4, 4],
    [3, 3.5],
    [2, 2.5],
    [1, 1],
  ]);
  expect(await node.rows('SELECT sum(v::integer), count(v::string) FROM m')).toEqual([[0, 10, 1]]);
});

test('series are found again when a shard is reopened with other ids', async () => {
  const [node] = await startNodes(1);
  await node.write(grid(3, 40, 3600));
  const text = 'SELECT v FROM m GROUP BY host';
  const before = await node.query(text);
  const { store } = node.service;
  const original = store.reader.bind(store);
  let opened = 0;
  vi.spyOn(store, 'reader').mockImplementation(async (shard) => {
    const reader = await original(shard);
    const shift = 100 * ++opened;
    const real = (id: SeriesId): SeriesId => (id - shift) as SeriesId;
    return Object.assign(Object.create(reader), {
      numbering: shift,
      series: (...args: Parameters<typeof reader.series>) => reader.series(...args).map((id) => id + shift),
      seriesKey: (id: SeriesId) => reader.seriesKey(real(id)),
      tags: (id: SeriesId) => reader.tags(real(id)),
      blocks: (...[id, ...rest]: Parameters<typeof reader.blocks>) => reader.blocks(real(id), ...rest),
      close: () => reader.close(),
    });
  });
  expect(await node.query(text)).toEqual(before);
});

test('sketches count few values exactly and many to within 1%, also once stored', async () => {
  const [node] = await startNodes(1);
  await node.write(
    Array.from({ length: 30_000 }, (_, i) =>
      `m few=${i % 50}i,many=${i}.5 ${i % 3000}`.replace(' ', `,part=${Math.floor(i / 3000)} `),
    ),
  );
  await node.query('SELECT sum_hll(few) AS few, sum_hll(many) AS many INTO sketches FROM m');
  const [[, few, many]] = await node.rows('SELECT count_hll(few), count_hll(many) FROM sketches');
  expect(few).toBe(50);
  expect(Math.abs(Number(many) / 30_000 - 1)).toBeLessThan(0.01);
  expect(await node.rows('SELECT count_hll(sum_hll(few)) FROM m')).toEqual([[0, 50]]);
  expect(estimateCount('HLL_AQABAAAAAgAAAA==')).toBe(2);
  expect(() => estimateCount('HLL_AgA=')).toThrow('count_hll() needs a sketch made by sum_hll()');
});
