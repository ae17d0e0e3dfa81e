import type { ServerResponse } from 'node:http';
import { encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Client, ConnectionError } from '../../client/index.ts';
import { MsgpackDecoder } from '../../client/msgpack.ts';
import { freePort } from '../support/ports.ts';
import { eventually } from '../support/wait.ts';
import { accept, refuse, scriptedServer } from './support.ts';

const POINT = { measurement: 'm', fields: { v: 1 } };

function begin(response: ServerResponse, partial: boolean): Promise<unknown> {
  const series = [{ name: 'm', columns: ['v'], values: [[0.5]], partial }];
  response.writeHead(200, { 'Content-Type': 'application/x-msgpack' });
  return new Promise((resolve) => response.write(encode({ results: [{ series, partial }] }), resolve));
}

describe('a write', () => {
  it.each([
    [500, 'timeout', 2],
    [503, 'write refused: the disk is full', 2],
    [429, 'slow down', 2],
    [502, 'bad gateway', 2],
    [500, 'retention policy not found: x', 1],
    [400, 'partial write: field type conflict dropped=1', 1],
    [401, 'authorization failed', 1],
    [404, 'database not found: "d"', 1],
    [413, 'Request Entity Too Large', 1],
  ])('that gets %i %s is sent %i times', async (status, message, times) => {
    const { url, seen } = await scriptedServer((response, _, index) =>
      index === 0 ? refuse(response, status, message) : accept(response),
    );
    const write = new Client({ url: [url, url] }).write(POINT);
    if (times === 1)
      await expect(write).rejects.toMatchObject({
        status,
        message: status === 401 ? `${message} at ${url}` : message,
        isRetryable: false,
      });
    else await write;
    expect(seen.map(({ body }) => body)).toEqual(Array(times).fill(seen[0].body));
  });

  it('passes a dead node and a silent one, and then keeps to the one that answers', async () => {
    const silent = await scriptedServer(() => undefined);
    const good = await scriptedServer(accept);
    const retries: string[] = [];
    const url = [`http://127.0.0.1:${await freePort()}`, silent.url, good.url];
    const client = new Client({ url, timeoutMs: 200, onRetry: ({ message }) => retries.push(message) });
    await client.write(POINT);
    expect(retries.slice(0, 2)).toEqual([
      expect.stringContaining('refused'),
      expect.stringContaining('silent for 200'),
    ]);
    const before = good.seen.length;
    await client.write(POINT);
    expect(good.seen.length).toBeGreaterThan(before);
    expect(retries.filter((text) => text.includes('refused')).length).toBeLessThanOrEqual(good.seen.length - 1);
  });

  it('gives up after retryForMs, or when aborted', async () => {
    const { url, seen } = await scriptedServer((response) => refuse(response, 503, 'busy'));
    await expect(new Client({ url, retryForMs: 50 }).write(POINT)).rejects.toMatchObject({ isRetryable: true });
    expect(seen.length).toBeGreaterThan(1);
    const stop = new AbortController();
    const client = new Client({ url, onRetry: () => stop.abort(new Error('enough')) });
    await expect(client.write(POINT, { signal: stop.signal })).rejects.toThrow('enough');
  });

  it('does not take a web page for an acknowledgement', async () => {
    const { url } = await scriptedServer((response) => response.end('<h1>Log in</h1>'));
    await expect(new Client({ url }).write(POINT)).rejects.toThrow('it answered /write with 200');
  });

  it('sends the credentials of its URL, and keeps them out of errors', async () => {
    const { url, seen } = await scriptedServer((response) => response.destroy());
    const client = new Client({ url: `${url.replace('//', '//me:p%40ss@')}/prefix/`, retryForMs: 0 });
    await expect(client.write(POINT)).rejects.toThrow(`no answer from ${url}/prefix: `);
    expect(seen[0].request.headers.authorization).toBe(`Basic ${btoa('me:p@ss')}`);
    expect(seen[0].request.url).toMatch(/^\/prefix\/write\?/);
    expect(() => new Client({ url: 'me:secret@host' })).toThrow('found "***@host"');
  });
});

describe('a query whose connection breaks', () => {
  it.each([
    ['SELECT v FROM m; SHOW DATABASES', 2],
    ['SELECT "into" FROM m', 2],
    ['SELECT v INTO n FROM m', 1],
    ['SELECT v FROM m; DELETE FROM m', 1],
    ["SELECT v FROM /'/; DELETE FROM /'/", 1],
  ])('%s is sent %i times', async (text, times) => {
    const { url, seen } = await scriptedServer((response) => response.destroy());
    await expect(new Client({ url: [url, url], retryForMs: 0 }).query(text)).rejects.toThrow(ConnectionError);
    expect(seen).toHaveLength(times);
  });

  it('starts again if it is gathered, and fails if it is streamed', async () => {
    const { url } = await scriptedServer(async (response, _, index) => {
      await begin(response, index !== 1);
      response.end();
    });
    const client = new Client({ url: [url, url] });
    expect(await client.query('SELECT v FROM m')).toMatchObject([{ values: [[0.5]] }]);
    const rows = client.rows('SELECT v FROM m');
    expect((await rows.next()).value).toEqual({ v: 0.5 });
    await expect(rows.next()).rejects.toThrow('cut its answer short');
  });
});

it('a stream yields before the reply ends, and hangs up when it is left', async () => {
  const { url, seen } = await scriptedServer((response) => begin(response, true));
  for await (const _row of new Client({ url }).rows('SELECT v FROM m')) break;
  expect(await eventually(() => seen[0].request.socket.destroyed)).toBe(true);
});

describe('a writer', () => {
  it('sends full batches in order, the rest after a while, and what is left on closing', async () => {
    const { url, seen } = await scriptedServer(accept);
    const client = new Client({ url });
    const writer = client.writer({ batchSize: 2, flushIntervalMs: 5 });
    for (const time of [1n, 2n, 3n]) await writer.write({ ...POINT, time });
    await eventually(() => seen.length === 2);
    await writer.write({ ...POINT, time: 4n });
    await client.close();
    expect(seen.map(({ body }) => body)).toEqual(['m v=1 1\nm v=1 2\n', 'm v=1 3\n', 'm v=1 4\n']);
    await expect(writer.write(POINT)).rejects.toThrow('closed');
  });

  it('reports a failed batch to onError, or else to the next call', async () => {
    const { url } = await scriptedServer((response) => refuse(response, 404, 'database not found'));
    const lost: string[] = [];
    const client = new Client({ url });
    const writers = [client.writer({ onError: (_, lines) => lost.push(lines) }), client.writer()];
    for (const writer of writers) await writer.write({ ...POINT, time: 1n });
    await writers[0].flush();
    expect(lost).toEqual(['m v=1 1\n']);
    await expect(writers[1].flush()).rejects.toThrow('database not found');
  });

  it('refuses points beyond its buffer', async () => {
    const { url, seen } = await scriptedServer(accept);
    const writer = new Client({ url }).writer({ maxBufferedBytes: 16 });
    const writes = [1n, 2n, 3n].map((time) => writer.write({ ...POINT, time }));
    await expect(writes[2]).rejects.toThrow('maxBufferedBytes limit exceeded: (24/16)');
    await writer.close();
    expect(seen).toHaveLength(2);
  });
});

it('MessagePack decodes alike wherever it is cut', () => {
  const cell = fc.oneof(
    fc.bigInt({ min: -(2n ** 63n), max: 2n ** 64n - 1n }),
    fc.integer(),
    fc.string({ unit: 'grapheme', maxLength: 300, size: 'max' }),
    fc.constantFrom(null, true, false, 0.5, []),
  );
  const property = fc.property(
    fc.array(fc.array(cell, { maxLength: 20 })),
    fc.integer({ min: 1, max: 40 }),
    (rows, step) => {
      const bytes = Buffer.concat(rows.map((row) => encode({ row }, { useBigInt64: true })));
      const decoder = new MsgpackDecoder();
      const documents: unknown[] = [];
      for (let at = 0; at < bytes.length; at += step) documents.push(...decoder.push(bytes.subarray(at, at + step)));
      const exact = rows.map((row) => row.map((value) => (Number.isInteger(value) ? BigInt(value as number) : value)));
      expect(documents).toEqual(exact.map((row) => new Map([['row', row]])));
      expect(decoder.isBetweenDocuments).toBe(true);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 30 });
});
