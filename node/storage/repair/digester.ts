import { asWords } from '../../../shared/bytes/view.ts';
import { searchTime, type TimeRange } from '../../../shared/time/range.ts';
import { newIndexes } from '../codec/slab.ts';
import type { Layer } from '../merge/layers.ts';
import type { Rows, StoredField } from '../merge/source.ts';
import { addDigest, type Digest, emptyDigest } from './digest.ts';
import { Hash, hashOfField, wordsOfValues } from './hash.ts';
import { childOfSeries, childrenOf, indexRegions, type Split, sliceWidth } from './region.ts';
import { VersionCache } from './version-cache.ts';
import type { RowGroup, Series, Walk } from './walk.ts';

/** For each row: the two halves of the hash of its series, time and version, and 1 if it is within the horizon. */
const SEED_WORDS = 3;

/** Digests the visible values of some layers whose versions are no later than `horizonMicros`. */
export class Digester {
  private readonly versions: VersionCache;
  private readonly fieldHashes = new Map<StoredField, Hash>();

  constructor(
    private readonly walk: Walk,
    private readonly layers: readonly Layer[],
    private readonly horizonMicros: number,
  ) {
    this.versions = new VersionCache(layers);
  }

  /** The digests of the children of each split. */
  async ofSplits(splits: readonly Split[]): Promise<Digest[][]> {
    const digests = splits.map((split) => childrenOf(split).map(emptyDigest));
    const regionsAt = indexRegions(splits);
    for (const series of this.walk.series()) {
      for (const index of regionsAt(series.hash.low)) {
        const split = splits[index];
        const child = split.axis === 'series' ? childOfSeries(split, series.hash.low) : 0;
        await this.add(series, split.range, split.axis === 'time' ? digests[index] : [digests[index][child]]);
      }
      if (this.walk.isTired) await this.walk.rest();
    }
    return digests;
  }

  /** Adds a series' values within `range` to one digest, or to one for each slice of the range. */
  async add(series: Series, range: TimeRange, slices: readonly Digest[]): Promise<void> {
    const width = slices.length === 1 ? range.end - range.start : sliceWidth(range);
    for (const group of this.walk.rowGroups(this.layers, series, range)) {
      this.addGroup(series, group, (time) => {
        const slice = (time - range.start) / width;
        return { digest: slices[Number(slice)], end: range.start + (slice + 1n) * width };
      });
      if (this.walk.isTired) await this.walk.rest();
    }
  }

  private addGroup(
    series: Series,
    { rows, columns }: RowGroup,
    sliceAt: (time: bigint) => { digest: Digest; end: bigint },
  ): void {
    const times = rows.times();
    const seeds = this.seedsOf(series, rows);
    const hashed = columns.map(({ field, values }) => [this.hashOf(field), wordsOfValues(field.type, values)] as const);
    for (let from = 0, to = 0; from < rows.count; from = to) {
      const { digest, end } = sliceAt(times[from]);
      to = searchTime(times, end, from);
      for (const [field, words] of hashed) addDigest(digest, digestColumn(seeds, field, words, from, to));
    }
  }

  private seedsOf(series: Series, rows: Rows): Int32Array {
    const times = asWords(rows.times());
    const ordinals = rows.versions();
    const seeds = newIndexes(rows.count * SEED_WORDS);
    const hash = new Hash();
    for (let row = 0; row < rows.count; row++) {
      const micros = this.versions.micros(ordinals[row]);
      if (micros > this.horizonMicros) continue;
      hash.scramble(series.hash.low ^ times[2 * row], series.hash.high ^ times[2 * row + 1]);
      hash.absorbNumber(micros);
      hash.absorb(this.versions.node(ordinals[row]), 0);
      seeds[row * SEED_WORDS] = hash.low;
      seeds[row * SEED_WORDS + 1] = hash.high;
      seeds[row * SEED_WORDS + 2] = 1;
    }
    return seeds;
  }

  private hashOf(field: StoredField): Hash {
    const hash = this.fieldHashes.get(field) ?? hashOfField(field);
    this.fieldHashes.set(field, hash);
    return hash;
  }
}

function digestColumn(seeds: Int32Array, field: Hash, words: Int32Array, from: number, to: number): Digest {
  const hash = new Hash();
  let count = 0;
  let low = 0;
  let high = 0;
  for (let row = from, at = from * SEED_WORDS; row < to; row++, at += SEED_WORDS) {
    if (seeds[at + 2] === 0) continue;
    hash.scramble(seeds[at] ^ field.low ^ words[2 * row], seeds[at + 1] ^ field.high ^ words[2 * row + 1]);
    count++;
    low = (low + hash.low) | 0;
    high = (high + hash.high) | 0;
  }
  return { count, low, high };
}
