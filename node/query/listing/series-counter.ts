import { asDataView } from '../../../shared/bytes/view.ts';
import type { Clock } from '../../../shared/host/clock.ts';
import { ALL_SERIES } from '../../../shared/series/filter.ts';
import type { LocalShards, ReadOptions, ShardReads, ShardRouter } from '../../replication/shard-router.ts';
import { FingerprintSet, fingerprint } from '../../storage/cardinality/fingerprints.ts';
import type { SeriesId } from '../../storage/reader.ts';
import { Pacer } from './pacer.ts';

const CHUNK_FINGERPRINTS = 8192;

/** Counts the distinct series of whole shards by their fingerprints, which takes one pass and no sorting. */
export class SeriesCounter {
  private readonly reads: ShardReads<null, Float64Array>;

  constructor(
    private readonly clock: Clock,
    router: ShardRouter,
  ) {
    this.reads = router.register('series-count', (_, shards) => this.fingerprintsOf(shards));
  }

  async count(options: ReadOptions): Promise<number> {
    const pacer = new Pacer(this.clock, options.signal);
    const series = new FingerprintSet();
    for (const chunk of await this.reads.collect(options, null)) {
      for (const print of chunk) series.add(print);
      if (pacer.isDue) await pacer.pause();
    }
    return series.size;
  }

  private async *fingerprintsOf(shards: LocalShards): AsyncGenerator<Float64Array> {
    const pacer = new Pacer(this.clock, shards.signal);
    const seen = new FingerprintSet();
    const unsent: number[] = [];
    for (const shard of shards.ids) {
      const reader = await shards.open(shard);
      if (reader === undefined) continue;
      for (const measurement of reader.measurements()) {
        for (const id of reader.series(measurement, ALL_SERIES)) {
          const key = Buffer.from(reader.seriesKey(id as SeriesId));
          const print = fingerprint(asDataView(key), 0, key.length, 0);
          if (seen.add(print) && unsent.push(print) === CHUNK_FINGERPRINTS) yield Float64Array.from(unsent.splice(0));
          if (pacer.isDue) await pacer.pause();
        }
      }
      reader.close();
    }
    yield Float64Array.from(unsent);
  }
}
