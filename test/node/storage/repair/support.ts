import type { Digest } from '../../../../node/storage/repair/digest.ts';
import type { Pace } from '../../../../node/storage/repair/pace.ts';
import type { Region } from '../../../../node/storage/repair/region.ts';
import { RepairStore } from '../../../../node/storage/repair/repair-store.ts';
import type { ShardId } from '../../../../shared/ids.ts';
import { ALL_TIME } from '../../../../shared/time/range.ts';
import type { TestStore } from '../support.ts';

export const SHARD = 1 as ShardId;
export const EVERYTHING: Region = { bits: 0, prefix: 0, range: ALL_TIME };
export const unhurried: Pace = () => Promise.resolve();

/** As a process that has just started would work it out: from the digests on disk and the data. */
export async function rootOf(test: TestStore, horizonMicros = Number.POSITIVE_INFINITY): Promise<Digest> {
  return (await test.run(new RepairStore(test.store).summarise(SHARD, horizonMicros, unhurried))).digest;
}
