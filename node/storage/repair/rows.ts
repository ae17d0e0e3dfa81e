/** Turns stored values back into batches, each row with the version that it was written under. */
import type { Batch, SeriesKeys } from '../../../shared/batch/batch.ts';
import { BatchBuilder } from '../../../shared/batch/builder.ts';
import type { NodeId } from '../../../shared/ids.ts';
import { hashKey } from '../../../shared/series/key.ts';
import type { Version } from '../../../shared/version.ts';
import type { Layer } from '../merge/layers.ts';
import { indexRegions, type Region } from './region.ts';
import { VersionCache } from './version-cache.ts';
import type { RowGroup, Series, Walk } from './walk.ts';

/** Before compression, give or take a row. It also bounds how long building one holds the event loop. */
const BATCH_BYTES = 128 * 1024;
const ROW_BYTES = 24;
const VALUE_BYTES = 8;

export async function* batchesOf(
  walk: Walk,
  layers: readonly Layer[],
  regions: readonly Region[],
): AsyncGenerator<Batch, void> {
  const versions = new VersionCache(layers);
  const regionsAt = indexRegions(regions);
  let draft = new Draft();
  for (const series of walk.series()) {
    for (const index of regionsAt(series.hash.low)) {
      for (const group of walk.rowGroups(layers, series, regions[index].range)) {
        for (const [row, ordinal] of group.rows.versions().entries()) {
          draft.add(series, group, row, { micros: versions.micros(ordinal), node: versions.node(ordinal) as NodeId });
          if (draft.sizeBytes < BATCH_BYTES) continue;
          yield* draft.finish();
          draft = new Draft();
        }
      }
    }
    if (walk.isTired) await walk.rest();
  }
  yield* draft.finish();
}

/** Keys pass through as bytes, so the builder is given a stand-in for each. Rows come series by series. */
class Draft {
  sizeBytes = 0;
  private readonly builder = new BatchBuilder();
  private readonly keys: Buffer[] = [];
  private version: Version | undefined;

  add({ key }: Series, { rows, columns }: RowGroup, row: number, version: Version): void {
    if (this.keys.at(-1) !== key) {
      this.keys.push(key);
      this.sizeBytes += key.length;
    }
    const fields = columns.map(({ field: { name, type }, values }) => ({ name, type, value: values[row] }));
    const tags = [{ key: 'series', value: String(this.keys.length) }];
    this.builder.add({ measurement: columns[0].field.measurement, tags, time: rows.times()[row], fields, version });
    this.version = version;
    this.sizeBytes += ROW_BYTES;
    for (const { value } of fields) this.sizeBytes += VALUE_BYTES + (typeof value === 'string' ? value.length : 0);
  }

  /** No batch if it has no rows. */
  finish(): Batch[] {
    return this.version === undefined ? [] : [{ ...this.builder.finish(this.version), series: this.seriesKeys() }];
  }

  private seriesKeys(): SeriesKeys {
    const { keys } = this;
    const offsets = new Uint32Array(keys.length + 1);
    for (const [index, key] of keys.entries()) offsets[index + 1] = offsets[index] + key.length;
    return { bytes: new Uint8Array(Buffer.concat(keys)), offsets, hashes: Uint32Array.from(keys, hashKey) };
  }
}
