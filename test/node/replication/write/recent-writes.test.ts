import { expect, test } from 'vitest';
import { type Footprint, footprintOf, RecentWrites } from '../../../../node/replication/write/recent-writes.ts';
import type { NodeId, ShardId } from '../../../../shared/ids.ts';
import { batchOf } from '../../../support/points.ts';

const EARLIER = { micros: 200, node: 1, shard: 1, host: 'a', time: -5n };

function write(changes: Partial<typeof EARLIER>): Footprint {
  const { micros, node, shard, host, time } = { ...EARLIER, ...changes };
  const fields = [{ name: 'v', type: 'float', value: 1 } as const];
  const point = { measurement: 'cpu', tags: [{ key: 'host', value: host }], time, fields };
  return footprintOf(shard as ShardId, batchOf([point], { micros, node: node as NodeId }));
}

test.each([
  ['a lower version of the same point is outdated', { micros: 100, node: 2 }, 200],
  ['a higher version is not', { micros: 300, node: 2 }, undefined],
  ['nor is another series', { micros: 100, node: 2, host: 'b' }, undefined],
  ['nor another time', { micros: 100, node: 2, time: -4n }, undefined],
  ['nor another shard', { micros: 100, node: 2, shard: 2 }, undefined],
  ['nor a write overtaken by its own sender', { micros: 100 }, undefined],
])('%s', (_, changes, expected) => {
  const recent = new RecentWrites();
  recent.record(write({}));
  expect(recent.newerThan(write(changes))?.micros).toBe(expected);
});

test('a write that has been forgotten may have touched anything', () => {
  const recent = new RecentWrites();
  recent.record(write({}));
  const filler = write({ micros: 50, node: 3, host: 'z' });
  for (let i = 0; i < 2000; i++) recent.record(filler);
  expect(recent.newerThan(write({ micros: 100, node: 2, host: 'b' }))?.micros).toBe(200);
});

test('so may the writes of an earlier run', () => {
  const recent = new RecentWrites();
  recent.assume({ micros: 200, node: 1 as NodeId });
  expect(recent.newerThan(write({ micros: 100, node: 2 }))?.micros).toBe(200);
  expect(recent.newerThan(write({ micros: 201, node: 2 }))).toBeUndefined();
});

test('a footprint does not keep alive the block of memory that a parsed batch lies in', () => {
  const series = {
    bytes: new Uint8Array(0),
    offsets: new Uint32Array(3),
    hashes: new Uint32Array(1000).subarray(0, 2),
  };
  const footprint = footprintOf(1 as ShardId, { versions: [{ micros: 1, node: 1 as NodeId }], series, tables: [] });
  expect(footprint.seriesHashes.buffer.byteLength).toBe(8);
});
