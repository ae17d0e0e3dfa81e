import { describe, expect, it } from 'vitest';
import { NoAnswerError } from '../../../shared/rpc/errors.ts';
import { defineStream } from '../../../shared/rpc/method.ts';
import { SeededRandom } from '../../support/seeded-random.ts';
import { Pair, SERVER } from './pair.ts';

const COUNT = defineStream<number, { index: number; padding: Uint8Array }>({
  name: 'count',
  version: 1,
  windowBytes: 10_000,
});

const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

function serveCount({ server }: Pair): { produced: number; isClosed: boolean } {
  const progress = { produced: 0, isClosed: false };
  server.handleStream(COUNT, async function* (count) {
    try {
      while (progress.produced < count) yield { index: progress.produced++, padding: new Uint8Array(1000) };
    } finally {
      progress.isClosed = true;
    }
  });
  return progress;
}

async function read({ client }: Pair, count: number, into: number[] = []): Promise<number[]> {
  for await (const { index } of client.stream(SERVER, COUNT, count)) into.push(index);
  return into;
}

describe.each(['remote', 'local'] as const)('a %s stream', (place) => {
  it.each([0, 1, 200])('yields %i items in order, without waiting for a poll', async (count) => {
    const pair = new Pair(place);
    serveCount(pair);
    expect(await pair.clock.run(read(pair, count), 200)).toEqual(upTo(count));
    await pair.clock.advance(10);
    expect(pair.clock.pendingTimers).toBe(0);
  });

  it('holds the server back while the reader rests, however long', async () => {
    const pair = new Pair(place);
    const progress = serveCount(pair);
    const items = pair.client.stream(SERVER, COUNT, 1000);
    await pair.clock.run(items.next());
    await pair.clock.advance(60_000);
    expect(progress.produced).toBeLessThanOrEqual(12);
    expect((await pair.clock.run(items.next())).value?.index).toBe(1);
    expect(progress.isClosed).toBe(false);
  });

  it('stops the handler when the reader leaves', async () => {
    const pair = new Pair(place);
    const progress = serveCount(pair);
    const items = pair.client.stream(SERVER, COUNT, 1000);
    await pair.clock.run(items.next());
    await items.return();
    await pair.clock.advance(5);
    expect(progress.isClosed).toBe(true);
  });

  it('interrupts both a waiting reader and a waiting handler on abort', async () => {
    const { client, server, clock } = new Pair(place);
    const controller = new AbortController();
    server.handleStream(COUNT, async function* (index, { signal }) {
      await clock.sleep(1e6, signal);
      yield { index, padding: new Uint8Array() };
    });
    clock.after(30_000, () => controller.abort(new Error('killed')));
    await expect(clock.run(client.stream(SERVER, COUNT, 1, controller).next())).rejects.toThrow('killed');
    await clock.advance(5);
    expect(clock.pendingTimers).toBe(0);
  });

  it('yields what came before the handler failed', async () => {
    const pair = new Pair(place);
    pair.server.handleStream(COUNT, async function* () {
      yield { index: 0, padding: new Uint8Array() };
      throw new TypeError('bad block');
    });
    const seen: number[] = [];
    await expect(pair.clock.run(read(pair, 1, seen))).rejects.toMatchObject({
      name: 'TypeError',
      message: 'bad block',
    });
    expect(seen).toEqual([0]);
  });
});

describe('a stream over a faulty network', () => {
  it.each([
    ['an item', 5, 100],
    ['the last item', 3, 3],
    ['the end', 4, 3],
  ])('fails soon when %s is lost', async (_name, nth, count) => {
    const pair = new Pair();
    serveCount(pair);
    pair.lose('server', nth);
    const seen: number[] = [];
    await expect(pair.clock.run(read(pair, count, seen), 2000)).rejects.toMatchObject({ reason: 'lost a message' });
    expect(seen).toEqual(upTo(nth - 1));
  });

  it('recovers from lost credit', async () => {
    const pair = new Pair();
    serveCount(pair);
    pair.delaysMs = ({ from }) =>
      from === 'client' && pair.hops.length > 1 && pair.clock.monotonicMs() < 100 ? [] : [1];
    expect(await pair.clock.run(read(pair, 100))).toEqual(upTo(100));
  });

  it('ends on both sides when the network goes silent', async () => {
    const pair = new Pair();
    const progress = serveCount(pair);
    pair.delaysMs = () => (pair.clock.monotonicMs() < 10 ? [1] : []);
    await expect(pair.clock.run(read(pair, 1e6), 12_000)).rejects.toMatchObject({ reason: 'timed out' });
    await pair.clock.advance(1000);
    expect(progress.isClosed).toBe(true);
    expect(pair.statistic('rpc')).toMatchObject({ liveStreams: 0, totalStreams: 1, rpcFailures: 1 });
  });

  it('is whole under repeats and reordering, and under loss is whole or fails', async () => {
    const outcomes = new Set<string>();
    for (let seed = 0; seed < 60; seed++) {
      const random = new SeededRandom(seed);
      const lossRate = seed % 2 === 0 ? 0 : 0.02;
      const pair = new Pair();
      serveCount(pair);
      pair.delaysMs = () => (random.chance(lossRate) ? [] : upTo(1 + random.below(2)).map(() => random.below(200)));
      const seen: number[] = [];
      const error = await pair.clock.run(read(pair, 50, seen)).then(
        () => undefined,
        (failure) => failure,
      );
      expect(seen, `seed ${seed}`).toEqual(upTo(error === undefined ? 50 : seen.length));
      outcomes.add(`${lossRate} ${error instanceof NoAnswerError ? 'failed' : (error ?? 'whole')}`);
    }
    expect([...outcomes].sort()).toEqual(['0 whole', '0.02 failed', '0.02 whole']);
  });
});
