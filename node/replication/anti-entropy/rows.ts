/** The two ends of a transfer of rows, whichever side asked for it. */
import { countValues } from '../../../shared/batch/batch.ts';
import { decodeBatch, encodeBatch } from '../../../shared/batch/codec.ts';
import type { ShardId } from '../../../shared/ids.ts';
import type { Pace } from '../../storage/repair/pace.ts';
import type { Region } from '../../storage/repair/region.ts';
import type { Context } from './context.ts';

export async function* framesOf(
  { repairStore, counters }: Context,
  shard: ShardId,
  regions: readonly Region[],
  pace: Pace,
): AsyncGenerator<Uint8Array, void> {
  for await (const batch of repairStore.rows(shard, regions, pace)) {
    const frame = encodeBatch(batch);
    await pace(frame.length);
    counters.bytesTx += frame.length;
    yield frame;
  }
}

/** Resolves once the rows are durable. The store keeps out those that a delete hides. */
export async function applyFrame(context: Context, shard: ShardId, frame: Uint8Array): Promise<void> {
  const { store, hybridClock, counters } = context;
  const batch = decodeBatch(frame);
  const highestMicros = batch.versions.reduce((highest, { micros }) => Math.max(highest, micros), 0);
  await Promise.all([store.write(shard, batch, frame, 'replica'), hybridClock.observe(highestMicros)]);
  counters.bytesRx += frame.length;
  counters.valuesRx += countValues(batch);
}
