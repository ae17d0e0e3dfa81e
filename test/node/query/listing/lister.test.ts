import { expect, test } from 'vitest';
import { Lister } from '../../../../node/query/listing/lister.ts';
import type { Listing } from '../../../../node/query/listing/request.ts';
import type { ShardRouter } from '../../../../node/replication/shard-router.ts';
import type { NodeId, ShardId } from '../../../../shared/ids.ts';
import { ALL_SERIES } from '../../../../shared/series/filter.ts';
import { point, TestStore } from '../../storage/support.ts';

const SHARDS = [1, 2] as ShardId[];
const HOSTS = Array.from({ length: 20 }, (_, index) => `h${index}`);

/** Lists from two overlapping shards of a real store, in pages of three tuples. */
async function listInSmallPages(listing: Omit<Listing, 'selections'>): Promise<string[][]> {
  const storage = await TestStore.start();
  for (const shard of SHARDS) {
    const hosts = shard === 1 ? HOSTS.slice(0, 15) : HOSTS.slice(10);
    await storage.write(
      hosts.flatMap((host) => ['m', 'mm'].map((name) => point(`${name},host=${host}`, 1, { f: 1 }))),
      { shard },
    );
  }
  const node = 1 as NodeId;
  const router: ShardRouter = {
    register: (_, handler) => ({
      collect: () => expect.unreachable(),
      stream: ({ shards, signal }, attempt) =>
        attempt((request) => [
          {
            node,
            shards,
            chunks: handler(request, { node, ids: shards, signal, open: (id) => storage.store.reader(id) }),
          },
        ]),
    }),
  };
  const options = { signal: new AbortController().signal, warn: () => expect.unreachable() };
  const selections = [{ shards: SHARDS, measurements: ALL_SERIES }];
  const tuples: string[][] = [];
  const read = async (): Promise<void> => {
    for await (const batch of new Lister(storage.host.clock, router, 3).list({ ...listing, selections }, options)) {
      tuples.push(...batch);
    }
  };
  await storage.run(read());
  return tuples;
}

const SERIES = ['m', 'mm'].flatMap((name) => HOSTS.toSorted().map((host) => [name, 'host', host]));

test('a listing of many pages has every series once, in order', async () => {
  expect(await listInSmallPages({ subject: { kind: 'series' } })).toEqual(SERIES);
});

test('a limit stops it within a page', async () => {
  expect(await listInSmallPages({ subject: { kind: 'series' }, limit: 7 })).toEqual(SERIES.slice(0, 7));
});

test('a limit for each measurement keeps its lowest tuples', async () => {
  const subject = { kind: 'tagValues', keys: { operator: '=', key: 'host' } } as const;
  const lowestOfEachShard = ['h0', 'h1', 'h10', 'h11'];
  expect(await listInSmallPages({ subject, limitPerMeasurement: 2 })).toEqual(
    SERIES.filter(([, , host]) => lowestOfEachShard.includes(host)),
  );
});

test('pages also work where the measurement does not come first', async () => {
  const subject = { kind: 'members', of: 'MEASUREMENT', dimensions: ['host'] } as const;
  expect(await listInSmallPages({ subject })).toEqual(
    HOSTS.toSorted().flatMap((host) => [
      [host, 'm'],
      [host, 'mm'],
    ]),
  );
});
