/** Shows that the simulation's checks can fail: each bug is planted from outside, and some seed must expose it. */
import { afterEach, expect, test, vi } from 'vitest';
import { MoveTransfers } from '../../node/replication/anti-entropy/move-transfers.ts';
import { Transfers } from '../../node/replication/anti-entropy/transfers.ts';
import { Handoff } from '../../node/replication/handoff/handoff.ts';
import { Lag } from '../../node/replication/lag/lag.ts';
import { RepairMarks } from '../../node/replication/lag/repair-marks.ts';
import { RecentWrites } from '../../node/replication/write/recent-writes.ts';
import { LocalStore } from '../../node/storage/local-store.ts';
import { encodeBatch } from '../../shared/batch/codec.ts';
import { MemoryDisk } from '../support/memory-disk.ts';
import { SeededRandom } from '../support/seeded-random.ts';
import { drawScenario } from './scenario.ts';
import { simulate } from './simulate.ts';

const MAX_SEEDS = 300;

afterEach(() => {
  vi.restoreAllMocks();
});

/** Makes `sync` return at once, and do nothing, for the files whose path matches. */
function skipSyncs(paths: RegExp): void {
  const { open } = MemoryDisk.prototype;
  vi.spyOn(MemoryDisk.prototype, 'open').mockImplementation(async function (this: MemoryDisk, path, mode) {
    const file = await open.call(this, path, mode);
    return paths.test(path) ? { ...file, sync: async () => undefined } : file;
  });
}

/** Makes what one replica passes to another look newer than every write and delete so far. */
function restampCopies(): void {
  const { write } = LocalStore.prototype;
  vi.spyOn(LocalStore.prototype, 'write').mockImplementation(function (this: LocalStore, shard, batch, frame, origin) {
    if (origin === 'client') return write.call(this, shard, batch, frame, origin);
    const versions = batch.versions.map(({ micros, node }) => ({ micros: micros + 300e6, node }));
    return write.call(this, shard, { ...batch, versions }, encodeBatch({ ...batch, versions }), origin);
  });
}

function skipMoveTransfers(): void {
  vi.spyOn(MoveTransfers.prototype, 'fetch').mockResolvedValue();
  vi.spyOn(MoveTransfers.prototype, 'handOver').mockResolvedValue();
}

const BUGS: readonly [name: string, plant: () => void, symptom: RegExp, needsMoves?: true][] = [
  ['a write is acknowledged before its fsync', () => skipSyncs(/\.log$/), /is lost/],
  ['a hint counts before its fsync', () => skipSyncs(/\.hints$/), /is lost/],
  ['hints are dropped silently', () => vi.spyOn(Handoff.prototype, 'enqueue').mockResolvedValue(undefined), /is lost/],
  ['a full queue leaves no repair mark', () => vi.spyOn(RepairMarks.prototype, 'add').mockResolvedValue(), /is lost/],
  ['hints and repairs get past tombstones', restampCopies, /is back after delete/],
  ['a repair exchanges nothing', () => vi.spyOn(Transfers.prototype, 'exchange').mockResolvedValue(), /differ$/],
  [
    'owners accept a version from a slow clock',
    () => vi.spyOn(RecentWrites.prototype, 'newerThan').mockReturnValue(undefined),
    /beat the later write/,
  ],
  [
    'replicas that are behind are read',
    () => vi.spyOn(Lag.prototype, 'reasonFor').mockReturnValue(undefined),
    /^a query .* is lost/,
  ],
  ['a move copies nothing', skipMoveTransfers, /is lost/, true],
];

/** A seed that is known to show each bug. The search begins there, and goes on if a change has made it harmless. */
const FIRST_SEEDS = [12, 128, 12, 14, 10, 5, 6, 7, 2];

test.for(BUGS)('it is caught when %s', async ([name, plant, symptom, needsMoves = false]) => {
  plant();
  const first = FIRST_SEEDS[BUGS.findIndex(([other]) => other === name)];
  for (let seed = first; seed < first + MAX_SEEDS; seed++) {
    if (drawScenario(new SeededRandom(seed)).hasMoves !== needsMoves) continue;
    const found = (await simulate(seed)).violations.find((violation) => symptom.test(violation));
    if (found === undefined) continue;
    console.info(`${name}: seed ${seed}: ${found}`);
    vi.restoreAllMocks();
    expect((await simulate(seed)).violations).toEqual([]);
    return;
  }
  expect.unreachable(`${MAX_SEEDS} seeds did not show it`);
});
