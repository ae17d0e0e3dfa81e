import type { ShardId } from '../../../shared/ids.ts';
import { type Context, paceOf } from './context.ts';

const LONGEST_TICK_MS = 60_000;
/** Multiples of it fall evenly between 0 and 1, however many there are. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/**
 * Verifies each shard's files once in every `scrub-interval`. A shard's turn follows from its id and the wall clock, so
 * the work is spread out, and a node that restarts often does not begin with the same shards each time.
 */
export async function keepScrubbing(context: Context, signal: AbortSignal): Promise<void> {
  const { host, store, settings } = context;
  const intervalMs = settings['scrub-interval'];
  const turnsAt = (shard: ShardId, micros: number): number =>
    Math.floor(micros / 1000 / intervalMs + ((shard * GOLDEN_RATIO) % 1));
  for (let lastMicros = host.clock.wallMicros(); ; ) {
    await host.clock.sleep(Math.min(intervalMs, LONGEST_TICK_MS), signal);
    const nowMicros = host.clock.wallMicros();
    for (const shard of store.shards()) {
      if (turnsAt(shard, nowMicros) > turnsAt(shard, lastMicros)) await scrub(context, shard, signal);
    }
    lastMicros = nowMicros;
  }
}

async function scrub(context: Context, shard: ShardId, signal: AbortSignal): Promise<void> {
  const { host, repairStore, counters } = context;
  const pace = paceOf(context, 'repair', 'digest', signal);
  try {
    await repairStore.scrub(shard, (bytes) => {
      counters.scrubbedBytes += bytes;
      return pace(bytes);
    });
  } catch (error) {
    signal.throwIfAborted();
    counters.errors++;
    host.log.warn({ shard_id: shard, error }, 'Cannot scrub a shard');
  }
}
