import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { defaultsOf } from '../../../shared/config/fields.ts';
import { createRpc } from '../../../shared/rpc/endpoint.ts';
import { PeerDownError } from '../../../shared/rpc/errors.ts';
import { defineCall, defineStream } from '../../../shared/rpc/method.ts';
import { processPeer } from '../../../shared/rpc/peer.ts';
import type { Rpc } from '../../../shared/rpc/rpc.ts';
import { natsSettings } from '../../../shared/transport/nats/settings.ts';
import { NatsTransport } from '../../../shared/transport/nats/transport.ts';
import { type TestHost, testHost } from '../../support/host.ts';
import { startAll, testProcesses } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';

const ECHO = defineCall<Uint8Array, Uint8Array>({ name: 'echo', version: 1, idempotent: true, timeoutMs: 30_000 });
const FILE = defineStream<number, Uint8Array>({ name: 'file', version: 1, lane: 'bulk', compress: false });

async function connect(url: string, host: TestHost = testHost()): Promise<Rpc> {
  const transport = await NatsTransport.connect(
    host,
    { ...defaultsOf(natsSettings), urls: [url] },
    new AbortController().signal,
  );
  const rpc = createRpc(host, transport);
  rpc.handle(ECHO, (bytes) => bytes);
  onTestFinished(() => {
    rpc.stop();
    return transport.close();
  });
  return rpc;
}

describe('RPC over NATS', () => {
  it('splits messages to the max_payload of the server', async () => {
    const processes = testProcesses();
    const config = join(processes.directory, 'nats.conf');
    writeFileSync(config, 'max_payload: 8192\n');
    const [nats] = await processes.addNats(1, ['-c', config]);
    await startAll([nats]);
    const [client, server] = await Promise.all([connect(nats.url), connect(nats.url)]);
    const bytes = randomBytes(3_000_000);
    expect(bytes.equals(await client.call(server.self, ECHO, bytes))).toBe(true);
    await expect(client.call(processPeer('absent'), ECHO, Uint8Array.of(1))).rejects.toBeInstanceOf(PeerDownError);
  });

  it('streams more than a server would buffer', async () => {
    const [nats] = await testProcesses().addNats();
    await startAll([nats]);
    const [client, server] = await Promise.all([connect(nats.url), connect(nats.url)]);
    server.handleStream(FILE, async function* (count) {
      for (let index = 0; index < count; index++) yield new Uint8Array(2 ** 20).fill(index);
    });
    const lastBytes: number[] = [];
    for await (const block of client.stream(server.self, FILE, 80)) lastBytes.push(block[2 ** 20 - 1]);
    expect(lastBytes).toEqual(Array.from({ length: 80 }, (_, index) => index));
  });

  it('waits for a server that is not up yet, and for one that restarts', async () => {
    const [nats] = await testProcesses().addNats(1, ['--user', 'ann', '--pass', 'p@ss']);
    const url = nats.url.replace('//', '//ann:p%40ss@');
    const host = testHost();
    const connecting = Promise.all([connect(url, host), connect(url)]);
    await eventually(() => host.logged.some(({ msg }) => msg === 'Waiting for NATS'));
    nats.start();
    const [client, server] = await connecting;
    const changes: boolean[] = [];
    client.onConnectionChange((isConnected) => changes.push(isConnected));
    await nats.kill();
    await eventually(() => changes.length > 0);
    await expect(client.call(server.self, ECHO, Uint8Array.of(1))).rejects.toBeInstanceOf(PeerDownError);
    nats.start();
    expect(await eventually(() => client.call(server.self, ECHO, Uint8Array.of(2)))).toEqual(Uint8Array.of(2));
    expect(changes).toEqual([false, true]);
    expect(JSON.stringify(host.logged)).not.toMatch(/p(@|%40)ss/);
  });

  it('loses no idempotent call when the server of either side dies', async () => {
    const servers = await testProcesses().addNats(3);
    await startAll(servers);
    await eventually(() => servers.every(({ output }) => output.split('Route connection created').length > 2));
    const [client, server] = await Promise.all([connect(servers[0].url), connect(servers[1].url)]);
    await eventually(() => client.call(server.self, ECHO, Uint8Array.of(0)));
    for (const victim of [servers[1], servers[0]]) {
      const dying = victim.kill();
      for (let call = 0; call < 50; call++) {
        expect(await client.call(server.self, ECHO, Uint8Array.of(call))).toEqual(Uint8Array.of(call));
      }
      await dying;
    }
  });
});
