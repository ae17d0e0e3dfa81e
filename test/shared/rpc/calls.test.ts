import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { createRpc } from '../../../shared/rpc/endpoint.ts';
import { NoAnswerError, PeerDownError, RemoteError, RpcStoppedError } from '../../../shared/rpc/errors.ts';
import { defineCall, defineTopic } from '../../../shared/rpc/method.ts';
import { processPeer } from '../../../shared/rpc/peer.ts';
import { Pair, SERVER } from './pair.ts';

const ECHO = defineCall<unknown, unknown>({ name: 'echo', version: 1 });

/** Returns the requests that the handler has seen. */
function serveEcho({ server }: Pair): unknown[] {
  const seen: unknown[] = [];
  server.handle(ECHO, (request) => seen[seen.push(request) - 1]);
  return seen;
}

/** Returns the signals of the handlers, which never answer. */
function serveSilence({ server }: Pair): AbortSignal[] {
  const signals: AbortSignal[] = [];
  server.handle(ECHO, (_request, { signal }) => new Promise(() => signals.push(signal)));
  return signals;
}

describe.each(['remote', 'local'] as const)('a %s call', (place) => {
  it('returns the reply, and leaves no timer behind', async () => {
    const pair = new Pair(place);
    pair.server.handle(ECHO, (request, { caller }) => [request, caller]);
    expect(await pair.clock.run(pair.client.call(SERVER, ECHO, 1n))).toEqual([1n, pair.client.self]);
    expect(pair.clock.pendingTimers).toBe(0);
  });

  it('keeps the name, message and code of the error thrown', async () => {
    const { client, server, clock } = new Pair(place);
    server.handle(ECHO, () => {
      throw Object.assign(new RangeError('disk full'), { code: 'ENOSPC' });
    });
    const call = clock.run(client.call(SERVER, ECHO, 1));
    await expect(call).rejects.toBeInstanceOf(RemoteError);
    await expect(call).rejects.toMatchObject({ name: 'RangeError', message: 'disk full', code: 'ENOSPC' });
  });

  it('is refused in a version that the peer does not serve', async () => {
    const pair = new Pair(place);
    serveEcho(pair);
    await expect(pair.clock.run(pair.client.call(SERVER, { ...ECHO, version: 2 }, 1))).rejects.toThrow(
      'does not serve echo.v2',
    );
  });

  it('times out, and aborts the handler', async () => {
    const pair = new Pair(place);
    const signals = serveSilence(pair);
    const call = pair.clock.run(pair.client.call(SERVER, ECHO, 1, { timeoutMs: 3000 }));
    await expect(call).rejects.toMatchObject({ name: 'NoAnswerError', reason: 'timed out' });
    expect(pair.clock.monotonicMs()).toBe(3000);
    await pair.clock.advance(1);
    expect(signals[0].aborted).toBe(true);
  });

  it('is cancelled by its signal', async () => {
    const pair = new Pair(place);
    const signals = serveSilence(pair);
    const controller = new AbortController();
    pair.clock.after(10, () => controller.abort(new Error('enough')));
    await expect(pair.clock.run(pair.client.call(SERVER, ECHO, 1, controller))).rejects.toThrow('enough');
    await pair.clock.advance(1);
    expect(signals[0].aborted).toBe(true);
  });

  it('fails when its own process stops', async () => {
    const pair = new Pair(place);
    serveSilence(pair);
    pair.clock.after(10, () => pair.client.stop());
    await expect(pair.clock.run(pair.client.call(SERVER, ECHO, 1))).rejects.toBeInstanceOf(RpcStoppedError);
    await expect(pair.client.call(SERVER, ECHO, 1)).rejects.toBeInstanceOf(RpcStoppedError);
  });
});

describe('a call to oneself', () => {
  it('passes the very object and sends nothing', async () => {
    const pair = new Pair('local');
    serveEcho(pair);
    const request = { bytes: new Uint8Array(8) };
    expect(await pair.client.call(SERVER, ECHO, request)).toBe(request);
    expect(pair.hops).toEqual([]);
  });
});

describe('a call over the network', () => {
  it('fails at once if nobody listens', async () => {
    const { client, clock } = new Pair();
    await expect(client.call(processPeer('gone'), ECHO, 1)).rejects.toBeInstanceOf(PeerDownError);
    expect(clock.pendingTimers).toBe(0);
  });

  it('waits out a change of server, but only once for a dead peer', async () => {
    const pair = new Pair('remote', 1000);
    const { client, clock, network } = pair;
    const seen = serveEcho(pair);
    network.setConnected('server', false);
    clock.after(300, () => network.setConnected('server', true));
    await clock.run(client.call(SERVER, ECHO, 1));
    expect(seen).toEqual([1]);

    network.setConnected('server', false);
    await expect(clock.run(client.call(SERVER, ECHO, 2), 1300)).rejects.toBeInstanceOf(PeerDownError);
    await expect(clock.run(client.call(SERVER, ECHO, 3), 0)).rejects.toBeInstanceOf(PeerDownError);
  });

  it('learns well before the time-out that the peer died under it', async () => {
    const pair = new Pair();
    serveSilence(pair);
    pair.clock.after(100, () => void pair.serverTransport.close());
    await expect(pair.clock.run(pair.client.call(SERVER, ECHO, 1), 1000)).rejects.toMatchObject({
      reason: 'went away',
    });
  });

  it('waits for a slow handler', async () => {
    const { client, server, clock } = new Pair();
    server.handle(ECHO, (request, { signal }) => clock.sleep(9000, signal).then(() => request));
    expect(await clock.run(client.call(SERVER, ECHO, 1))).toBe(1);
  });

  it('runs once though every message is repeated, even after the reply', async () => {
    const pair = new Pair();
    const seen = serveEcho(pair);
    pair.delaysMs = () => [1, 1, 50];
    await pair.clock.run(pair.client.call(SERVER, ECHO, 1));
    await pair.clock.advance(100);
    expect(seen).toEqual([1]);
  });

  it.each(['client', 'server'] as const)('is not sent again when a message of the %s is lost', async (sender) => {
    const pair = new Pair();
    const seen = serveEcho(pair);
    pair.lose(sender, 1);
    await expect(pair.clock.run(pair.client.call(SERVER, ECHO, 1), 2000)).rejects.toBeInstanceOf(NoAnswerError);
    expect(seen).toEqual(sender === 'client' ? [] : [1]);
  });

  it.each(['client', 'server'] as const)(
    'is sent again, if idempotent, when a message of the %s is lost',
    async (sender) => {
      const pair = new Pair();
      serveEcho(pair);
      pair.lose(sender, 1);
      expect(await pair.clock.run(pair.client.call(SERVER, { ...ECHO, idempotent: true }, 1), 2000)).toBe(1);
      expect(pair.statistic('rpc')).toMatchObject({ rpcCalls: 1, rpcRetries: 1, rpcFailures: 0 });
    },
  );

  it('never claims that a call did not run once an attempt may have', async () => {
    const pair = new Pair();
    serveEcho(pair);
    pair.lose('server', 1);
    pair.clock.after(1200, () => void pair.serverTransport.close());
    const call = pair.client.call(SERVER, { ...ECHO, idempotent: true }, 1);
    await expect(pair.clock.run(call)).rejects.toBeInstanceOf(NoAnswerError);
  });

  it('carries a message of many times the largest payload', async () => {
    const pair = new Pair();
    serveEcho(pair);
    const bytes = new Uint8Array(randomBytes(50_000));
    expect(Buffer.compare((await pair.clock.run(pair.client.call(SERVER, ECHO, bytes))) as Uint8Array, bytes)).toBe(0);
    expect(pair.hops).toHaveLength(2 * 13);
  });

  it('names the limit when a reply is too large', async () => {
    const { client, server, clock } = new Pair();
    server.handle(ECHO, () => new Uint8Array(2 ** 26));
    await expect(clock.run(client.call(SERVER, ECHO, 1))).rejects.toThrow('above the limit of 67108864');
  });

  it('is compressed unless its method says not to', async () => {
    const sentBytes = async (compress: boolean): Promise<number | undefined> => {
      const pair = new Pair();
      serveEcho(pair);
      await pair.clock.run(pair.client.call(SERVER, { ...ECHO, compress }, new Uint8Array(100_000)));
      return pair.statistic('rpc_peer')?.bytesTx;
    };
    expect(await sentBytes(true)).toBeLessThan(1000);
    expect(await sentBytes(false)).toBeGreaterThan(100_000);
  });

  it('is counted by peer and method', async () => {
    const pair = new Pair();
    const { client, server, clock } = pair;
    server.handle(ECHO, (delayMs) => clock.sleep(Number(delayMs)));
    await clock.run(Promise.allSettled([8, 8, 98, 20_000].map((delayMs) => client.call(SERVER, ECHO, delayMs))));
    expect(pair.host.stats.snapshot().find(({ name }) => name === 'rpc_peer')).toMatchObject({
      tags: { peer: 'node.1', method: 'echo' },
      values: { calls: 4, failures: 1, timeouts: 1, inFlight: 0, latencyP50Ns: 10e6, latencyP99Ns: 100e6 },
    });
  });

  it('survives a damaged message', async () => {
    const pair = new Pair();
    pair.network.connect('noise').publish('main', `tidemark.default.${pair.client.self}.main`, Buffer.from('junk'));
    serveEcho(pair);
    expect(await pair.clock.run(pair.client.call(SERVER, ECHO, 1))).toBe(1);
    expect(pair.statistic('rpc')?.rpcDiscarded).toBe(1);
  });
});

describe('a broadcast', () => {
  it('reaches every subscriber of the same cluster, the sender too', async () => {
    const { client, server, clock, network, host } = new Pair();
    const topic = defineTopic<number>({ name: 'beat', version: 1 });
    const stranger = createRpc(host, network.connect('stranger'), 'other');
    const heard: unknown[] = [];
    for (const [name, rpc] of Object.entries({ client, server, stranger })) {
      rpc.subscribe(topic, (message, sender) => heard.push([name, message, sender]));
    }
    client.publish(topic, 7);
    await clock.advance(10);
    expect(heard).toEqual([
      ['client', 7, client.self],
      ['server', 7, client.self],
    ]);
  });
});
