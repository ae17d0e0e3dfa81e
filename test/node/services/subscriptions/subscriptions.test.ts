import type { ServerResponse } from 'node:http';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PartialWriteError, WriteTimeoutError } from '../../../../node/replication/write-errors.ts';
import { piecesOf } from '../../../../node/services/subscriptions/lines.ts';
import { rowsOf } from '../../../support/batches.ts';
import { anyPoint, batchOf } from '../../../support/points.ts';
import { freePort } from '../../../support/ports.ts';
import { eventually } from '../../../support/wait.ts';
import { HttpSink, startUdpSink } from '../support.ts';
import { ingestInto, subscribe, VERSION } from './support.ts';

test('a batch that is spelled again parses to the same points', async () => {
  let parsed = [];
  const parse = ingestInto({ write: async ({ batch }) => parsed.push(...rowsOf(batch)) });
  const distinct = anyPoint.filter(({ fields }) => new Set(fields.map(({ name }) => name)).size === fields.length);
  const property = fc.asyncProperty(fc.array(distinct, { minLength: 1 }), async (points) => {
    const batch = batchOf(points, VERSION);
    parsed = [];
    for (const { bytes } of piecesOf(batch)) await parse(bytes);
    expect(parsed).toEqual(rowsOf(batch));
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('a point that line protocol cannot spell is left out, and harms no other', () => {
  const point = (value: string, number: number) => ({
    measurement: 'm',
    tags: [{ key: 'k', value }],
    time: 1n,
    fields: [{ name: 'v', type: 'float', value: number }],
  });
  const pieces = [...piecesOf(batchOf([point('a\nevil v=1', 1), point('b', 2)]))];
  expect(pieces.map(({ bytes }) => bytes.toString())).toEqual(['m,k=b v=2 1\n']);
});

test('ALL posts to every destination as Kapacitor expects, and keeps its token out of statistics', async () => {
  const [first, second] = [await HttpSink.start(), await HttpSink.start()];
  const { write, counts, host } = await subscribe('ALL', [
    first.url.replace('//', '//~subscriber:t%2Fken@'),
    `${second.url}/base/`,
  ]);
  await write('elsewhere v=1 1', 'other');
  await write('cpu,b=2,a=1 v=1.5,n=2i 10');
  await eventually(() => counts().pointsWritten === 2);
  expect([first.lines, second.lines]).toEqual([['cpu,a=1,b=2 v=1.5,n=2i 10'], ['cpu,a=1,b=2 v=1.5,n=2i 10']]);
  expect(first.received[0].request).toMatchObject({
    url: '/write?db=my+db&rp=autogen&precision=ns',
    headers: { authorization: `Basic ${btoa('~subscriber:t/ken')}` },
  });
  expect(second.received[0].request.url).toMatch(/^\/base\/write\?/);
  expect(counts(first.url)).toEqual({ pointsWritten: 1, writeFailures: 0 });
  expect(host.stats.snapshot().find(({ name }) => name === 'write')?.values).toEqual({
    subWriteOk: 1,
    subWriteDrop: 0,
  });
});

test('ANY takes the destinations in turn, and passes over those that fail', async () => {
  const [first, failing, last] = [await HttpSink.start(), await HttpSink.start(), await HttpSink.start()];
  failing.answer = (response) => response.writeHead(500).end();
  const closed = `http://127.0.0.1:${await freePort()}`;
  const { write, counts } = await subscribe('ANY', [first.url, failing.url, closed, last.url], {
    'write-concurrency': 1,
  });
  for (let time = 0; time < 5; time++) await write(`m v=1 ${time}`);
  await eventually(() => counts().pointsWritten === 5);
  expect([first, last].map(({ lines }) => lines.map((line) => line.at(-1)).join(''))).toEqual(['04', '123']);
  expect([counts().writeFailures, counts(failing.url).writeFailures, counts(closed).writeFailures]).toEqual([0, 1, 2]);
});

test.each([
  ['write-buffer-size', { 'write-buffer-size': 3 }],
  ['total-buffer-bytes', { 'total-buffer-bytes': 12_000 }],
])(
  'a destination that hangs holds up neither writes nor the others, and costs no more than %s',
  async (limit, settings) => {
    const [slow, quick] = [await HttpSink.start(), await HttpSink.start()];
    const held: ServerResponse[] = [];
    slow.answer = (response) => held.push(response);
    const { write, counts, host } = await subscribe('ALL', [slow.url, quick.url], {
      'write-concurrency': 1,
      ...settings,
    });
    for (let time = 1; time <= 7; time++) {
      await write(`m v=1 ${time}`);
      await eventually(() => counts(quick.url).pointsWritten === time);
    }
    expect(counts()).toMatchObject({ pointsDropped: 3, writeFailures: 3 });
    expect(host.logged).toMatchObject([{ msg: 'Dropped points for a subscriber that is too slow', limit }]);

    slow.answer = (response) => response.end();
    for (const response of held) response.end();
    await eventually(() => counts().memUsage === 0);
    expect(slow.lines).toEqual([1, 2, 3, 4].map((time) => `m v=1 ${time}`));
  },
);

test('a request fails after http-timeout', async () => {
  const sink = await HttpSink.start();
  sink.answer = () => {};
  const { write, counts, host } = await subscribe('ALL', [sink.url], { 'http-timeout': 20 });
  await write('m v=1 1');
  await eventually(() => counts().writeFailures === 1);
  expect(host.logged).toMatchObject([{ error: 'no answer within http-timeout (20ms)' }]);
});

test('UDP packs whole lines into small datagrams, and a bad URL is counted', async () => {
  const { port, datagrams } = await startUdpSink();
  const { write, counts } = await subscribe('ALL', [`udp://127.0.0.1:${port}`, 'udp://127.0.0.1:99999']);
  const lines = Array.from({ length: 300 }, (_, time) => `m text="a\nb" ${time}\n`).join('');
  await write(lines);
  await eventually(() => Buffer.concat(datagrams).toString() === lines);
  expect(datagrams.map((datagram) => datagram.length <= 1400 && /^m .*\d\n$/s.test(`${datagram}`))).toEqual([
    true,
    true,
    true,
    true,
  ]);
  expect(counts().createFailures).toBe(1);
});

test('a large batch goes in several requests, in order', async () => {
  const sink = await HttpSink.start();
  const { write, counts } = await subscribe('ANY', [sink.url]);
  const lines = Array.from({ length: 3000 }, (_, time) => `m,padding=${'x'.repeat(200)} v=1 ${time}`);
  await write(lines.join('\n'));
  await eventually(() => counts().pointsWritten === 3000);
  expect(sink.received).toHaveLength(3);
  expect(sink.lines).toEqual(lines);
});

test('a failed write is not copied, a partial one is, and nothing is after DROP SUBSCRIPTION', async () => {
  const sink = await HttpSink.start();
  const { write, writer, metadata, subscriptions, counts } = await subscribe('ALL', [sink.url]);
  writer.write = () => Promise.reject(new WriteTimeoutError());
  await expect(write('failed v=1 1')).rejects.toThrow('timeout');
  writer.write = () => Promise.reject(new PartialWriteError('field type conflict', 1));
  await expect(write('partial v=1 1')).rejects.toThrow('partial write');
  await eventually(() => counts().pointsWritten === 1);
  await metadata.propose({ kind: 'dropSubscription', database: 'my db', policy: 'autogen', name: 's' });
  writer.write = async () => {};
  await write('late v=1 1');
  await subscriptions.stop();
  expect(sink.lines).toEqual(['partial v=1 1']);
});

test('a node that stops delivers what it holds', async () => {
  const sink = await HttpSink.start();
  const { write, subscriptions } = await subscribe('ALL', [sink.url]);
  await write('m v=1 1');
  await subscriptions.stop();
  expect(sink.lines).toEqual(['m v=1 1']);
});
