import { existsSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Client, type EmbeddedServer, QueryError, RejectedPointsError, startServer } from '../../client/index.ts';
import { temporaryDirectory } from '../support/host.ts';

describe('the client of an embedded server', () => {
  let server: EmbeddedServer;
  let client: Client;

  beforeAll(async () => {
    server = await startServer();
    client = new Client({ url: server.url, database: 'db' });
    await client.query('CREATE DATABASE db');
  });

  afterAll(async () => {
    await client.close();
    await server.stop();
    expect(existsSync(server.dataDir)).toBe(false);
  });

  it('reads back every type and awkward name exactly', async () => {
    const tags = Object.fromEntries([
      ['__proto__', 'a b,c=d\\e'],
      ['k=', 'é'],
    ]);
    const fields = { 'f "1"': 1, zero: -0, i: -(2n ** 63n), small: 1n, s: 'a\n"b"\\', b: false };
    const time = 2n ** 63n - 2n;
    await client.write({ measurement: 'm, 1', tags, fields: { ...fields, u: { unsigned: 2n ** 64n - 1n } }, time });
    const params = { m: { identifier: 'm, 1' }, time, least: -1e21, limit: 5 };
    const text = 'SELECT * FROM $m WHERE time = $time AND zero > $least GROUP BY * LIMIT $limit';
    const rows = [];
    for await (const row of client.rows(text, { params })) rows.push(row);
    expect(rows).toEqual([{ ...tags, ...fields, u: 2n ** 64n - 1n, time }]);
  });

  it('keeps apart points that have no time, and joins the pieces of a series', async () => {
    const writer = client.writer({ batchSize: 100 });
    for (let v = 0; v < 250; v++) await writer.write({ measurement: 'many', fields: { v } });
    await writer.close();
    const sizes = [];
    for await (const { values } of client.stream('SELECT v FROM many', { chunkSize: 100 })) sizes.push(values.length);
    expect(sizes).toEqual([100, 100, 50]);
    const series = await client.query('SELECT v FROM many; SELECT count(v) FROM many', { chunkSize: 100 });
    expect(series.map(({ statement, values }) => [statement, values.length, values.at(-1)?.[1]])).toEqual([
      [0, 250, 249],
      [1, 1, 250n],
    ]);
  });

  it('names what went wrong', async () => {
    await expect(client.query('SELEC')).rejects.toMatchObject({
      status: 400,
      message: expect.stringContaining('error parsing query'),
    });
    await expect(client.query('SELECT v FROM nowhere..m')).rejects.toThrow(QueryError);
    const conflict = client.writeLines('c v=1 1\nc v="x" 2');
    await expect(conflict).rejects.toThrow(RejectedPointsError);
    await expect(conflict).rejects.toMatchObject({ dropped: 1, reason: expect.stringMatching(/^field type conflict/) });
  });

  it.each([
    [{ fields: { v: Number.NaN } }, 'the field "v" is not a finite number'],
    [{ fields: { v: 2n ** 63n } }, 'the field "v" is not'],
    [{ fields: { v: null } }, 'it has no field'],
    [{ fields: { time: 1 } }, 'a field cannot be named "time"'],
    [{ tags: { t: 'a\nother v=1' } }, 'cannot spell'],
    [{ tags: { t: 'a\\', u: 'b' } }, 'cannot spell'],
    [{ measurement: '#m' }, 'cannot spell'],
    [{ time: new Date('9999-01-01') }, 'its time'],
  ])('refuses the point %o', async (change, message) => {
    await expect(client.write({ measurement: 'm', fields: { v: 1 }, ...change })).rejects.toThrow(message);
  });
});

it('an embedded server locks its directory, keeps its data there, and takes settings', async () => {
  const dataDir = temporaryDirectory();
  const first = await startServer({ dataDir });
  await new Client({ url: first.url }).query('CREATE DATABASE kept');
  await expect(startServer({ dataDir })).rejects.toThrow('is locked');
  await first.stop();
  await first.stop();
  const second = await startServer({ dataDir, settings: { http: { 'max-body-size': 4 } } });
  const write = new Client({ url: second.url, database: 'kept' }).writeLines('m v=1 1');
  await expect(write.finally(second.stop)).rejects.toMatchObject({ status: 413 });
});
