import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { SystemClock } from '../../../../shared/host/system/clock.ts';
import { pack, packInSlices, unpackInSlices } from '../../../../shared/metadata/log/packing.ts';
import { decodeSnapshotInSlices, encodeSnapshot } from '../../../../shared/metadata/log/records.ts';
import { HOUR } from '../../../../shared/time/duration.ts';
import { stateWithDatabase, withGroups } from '../support.ts';

async function expectSameBytes(value: unknown): Promise<void> {
  expect(Buffer.compare(await packInSlices(value, new SystemClock()), pack(value))).toBe(0);
}

test('packing in slices gives the same bytes as packing at once', async () => {
  await fc.assert(fc.asyncProperty(fc.anything({ maxDepth: 9, maxKeys: 3 }), expectSameBytes), { seed: 1 });
  for (const length of [15, 16, 65_535, 65_536]) await expectSameBytes({ list: new Array(length).fill(1n) });
  await expectSameBytes(Object.fromEntries(Array.from({ length: 16 }, (_, key) => [key, [key]])));
});

test('unpacking in slices joins values that lie across their edges', async () => {
  const value = Array.from({ length: 9000 }, (_, index) => ({ name: `é${index}`, time: BigInt(index) << 40n }));
  expect(await unpackInSlices(pack(value), new SystemClock())).toEqual(value);
});

test('a snapshot of thousands of shards is encoded and decoded over many turns of the event loop', async () => {
  const times = Array.from({ length: 3000 }, (_, hour) => BigInt(hour) * HOUR);
  const snapshot = { state: withGroups(stateWithDatabase(3, { shardDurationNs: HOUR }), ...times), hash: 'h' };
  const clock = new SystemClock();
  const turns = vi.spyOn(clock, 'yield');
  const frame = await encodeSnapshot(snapshot, clock);
  expect(turns.mock.calls.length).toBeGreaterThan(2);
  turns.mockClear();
  expect(await decodeSnapshotInSlices(frame, clock)).toEqual(snapshot);
  expect(turns.mock.calls.length).toBeGreaterThan(2);
});
