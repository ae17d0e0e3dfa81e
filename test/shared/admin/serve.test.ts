import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { AdminClient } from '../../../cli/ctl/admin-client.ts';
import { AdminError, type AdminRoute } from '../../../shared/admin/route.ts';
import { serveRoutes } from '../../../shared/admin/serve.ts';
import { CommandRefusedError, MetadataUnavailableError } from '../../../shared/metadata/errors.ts';
import { testHost } from '../../support/host.ts';
import { eventually } from '../../support/wait.ts';

const CHUNK = new Uint8Array(1 << 16);

/** A client of a server that has `handle` at `/x`. */
async function serving(method: AdminRoute['method'], handle: AdminRoute['handle']): Promise<AdminClient> {
  const server = createServer(serveRoutes(testHost(), [{ method, path: '/x', handle }]));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const bind = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return new AdminClient({ bind, isBindDefault: false, tls: 'off', credentials: { type: 'none' }, timeoutMs: 60_000 });
}

async function* chunks(count: number, failure?: Error): AsyncGenerator<Uint8Array> {
  for (let sent = 0; sent < count; sent++) yield CHUNK;
  if (failure) throw failure;
}

test.each([
  [new AdminError(404, 'node not found: 7'), 404],
  [new CommandRefusedError('no'), 409],
  [new MetadataUnavailableError('later'), 503],
  [new TypeError('a bug'), 500],
])('%s is a %i', async (error, status) => {
  const client = await serving('POST', () => Promise.reject(error));
  await expect(client.post('/x')).rejects.toMatchObject({ status, reason: error.message });
});

test('malformed parameters and bodies are refused by name', async () => {
  const client = await serving('POST', async ({ parameters, json }) => ({
    json: [parameters.id('id'), parameters.flag('force'), await json(z.object({ n: z.number() }), 100)],
  }));
  expect(await client.post('/x', { id: 7, force: true }, { json: { n: 1 } })).toEqual([7, true, { n: 1 }]);
  await expect(client.post('/x')).rejects.toThrow('id is required');
  await expect(client.post('/x', { id: '1e3' })).rejects.toThrow('id must be a whole number');
  await expect(client.post('/x', { id: 1, force: 'no' })).rejects.toThrow('force must be true or false');
  await expect(client.post('/x', { id: 1 })).rejects.toThrow('the request is not JSON');
  await expect(client.post('/x', { id: 1 }, { json: { n: '1' } })).rejects.toThrow('invalid request: n:');
  await expect(client.post('/x', { id: 1 }, { json: 'x'.repeat(200) })).rejects.toThrow('limit exceeded: (202/100)');
});

test('a command runs neither for a GET nor for a web page', async () => {
  let runs = 0;
  const client = await serving('POST', () => void runs++);
  await expect(client.get('/x')).rejects.toMatchObject({ status: 405 });
  const init = { method: 'POST', headers: { Origin: 'http://page.invalid' } };
  expect([(await fetch(`http://${client.connection.bind}/x`, init)).status, runs]).toEqual([403, 0]);
  expect([await client.post('/x'), runs]).toEqual([undefined, 1]);
});

test('a stream that fails is never taken for whole, in either direction', async () => {
  const failure = new AdminError(409, 'torn');
  const source = await serving('GET', ({ parameters }) => ({
    stream: chunks(parameters.optionalId('count') ?? 0, parameters.flag('fails') ? failure : undefined),
  }));
  expect(await buffer(source.download('/x', { count: 3 }))).toHaveLength(3 * CHUNK.length);
  await expect(buffer(source.download('/x', { fails: true }))).rejects.toThrow('torn');
  await expect(buffer(source.download('/x', { count: 3, fails: true }))).rejects.toThrow('connection was closed');

  const sink = await serving('POST', async ({ body }) => ({ json: (await buffer(body)).length }));
  expect(await sink.post('/x', {}, { stream: chunks(3) })).toBe(3 * CHUNK.length);
  await expect(sink.post('/x', {}, { stream: chunks(3, failure) })).rejects.toBe(failure);
});

test('a stream is given up when its reader leaves', async () => {
  let wasAborted = false;
  const client = await serving('GET', ({ signal }) => ({
    stream: (async function* () {
      try {
        yield* chunks(Number.POSITIVE_INFINITY);
      } finally {
        wasAborted = signal.aborted;
      }
    })(),
  }));
  for await (const _ of client.download('/x')) break;
  await eventually(() => wasAborted);
});
