import type { SeriesKeys } from '../../../shared/batch/batch.ts';
import { asDataView, withCapacity } from '../../../shared/bytes/view.ts';
import {
  escapeTag,
  hashBytes,
  parseSeriesKey,
  type SeriesName,
  unescapeMeasurement,
  unescapeTag,
} from '../../../shared/series/key.ts';
import { compareText } from '../../../shared/series/text.ts';
import { newIndexes } from '../codec/slab.ts';
import { ABSENT, InternTable } from './intern-table.ts';
import { COMMA, EQUALS, findSeparator, hashPart } from './key-bytes.ts';
import { Postings } from './postings.ts';
import { toSet } from './sets.ts';
import { splitTags } from './tag-splitter.ts';

/** New series wait to have their tags indexed together, until their keys add up to this or a tag is asked for. */
const MAX_UNTAGGED_BYTES = 128 * 1024;
const PREFETCHED_KEYS = 32;

export interface Measurement {
  readonly id: number;
  readonly name: string;
  /** For each tag key, its id. */
  readonly tagKeys: Map<string, number>;
  liveSeries: number;
}

/**
 * A shard's series: from key to id, and from measurement or tag to ascending ids. A tag is a `key=value` of one
 * measurement. A series is live while it has a visible value; a dead one keeps its id until the shard closes.
 */
export class SeriesIndex {
  readonly keys = new InternTable();
  readonly measurements = new Map<string, Measurement>();
  private readonly measurementsById: Measurement[] = [];
  /** Escaped names, whose ids are the measurements'. */
  private readonly names = new InternTable();
  private readonly tagKeys = new InternTable();
  private readonly tags = new InternTable();
  private readonly seriesByMeasurement = new Postings();
  private readonly seriesByTag = new Postings();
  private readonly tagsByKey = new Postings();
  /** For each series, its measurement's id × 2, plus 1 while it is live. */
  private states: Uint32Array = new Uint32Array();
  /** The tags of the series from this id on are not indexed yet. Whatever reads tags calls `indexTags` first. */
  private firstUntagged = 0;
  private untaggedBytes = 0;

  get sizeBytes(): number {
    return this.parts.reduce((sum, part) => sum + part.sizeBytes, this.states.byteLength);
  }

  get hasOnlyLiveSeries(): boolean {
    return !this.measurementsById.some((measurement) => this.hasDeadSeries(measurement));
  }

  private get parts(): (InternTable | Postings)[] {
    return [this.keys, this.names, this.tagKeys, this.tags, this.seriesByMeasurement, this.seriesByTag, this.tagsByKey];
  }

  /** All that `restore` needs. */
  sections(): ArrayBufferView[][] {
    this.indexTags();
    return [[this.states.subarray(0, this.keys.size)], ...this.parts.map((part) => part.arrays())];
  }

  /** The index must be empty. Every series comes back dead. */
  restore([[states], ...sections]: readonly (readonly ArrayBufferLike[])[]): void {
    for (const [i, part] of this.parts.entries()) part.restore(sections[i]);
    this.states = new Uint32Array(states);
    for (let series = 0; series < this.states.length; series++) this.states[series] &= ~1;
    this.firstUntagged = this.keys.size;
    for (let id = 0; id < this.names.size; id++) this.addMeasurement(id);
    for (let id = 0; id < this.tagKeys.size; id++) {
      this.measurementsById[this.tagKeys.scopeOf(id)].tagKeys.set(unescapeTag(this.tagKeys.text(id)), id);
    }
  }

  /** The id of each key, or `ABSENT`. */
  findAll({ bytes, offsets, hashes }: SeriesKeys): Int32Array {
    const view = asDataView(bytes);
    const ids = newIndexes(hashes.length);
    for (let i = 0, previous = ABSENT, prefetched = 0; i < ids.length; i++) {
      // Clients repeat their series in the same order, and trying the next id first saves two cache misses.
      if (this.keys.equals(previous + 1, view, offsets[i], offsets[i + 1])) previous++;
      else {
        if (i >= prefetched) {
          prefetched = Math.min(i + PREFETCHED_KEYS, ids.length);
          this.keys.prefetch(hashes, i, prefetched, 0);
        }
        previous = this.keys.find(view, offsets[i], offsets[i + 1], hashes[i] | 0, 0);
      }
      ids[i] = previous;
    }
    return ids;
  }

  /** The id of `source[start, end)`. A series that is new starts dead. */
  resolve(source: DataView, start: number, end: number, hash = hashBytes(source, start, end) | 0): number {
    const known = this.keys.find(source, start, end, hash, 0);
    if (known !== ABSENT) return known;
    const series = this.keys.add(source, start, end, hash, 0);
    const measurement = this.resolveMeasurement(source, start, findSeparator(source, COMMA, start, end));
    this.states = withCapacity(this.states, series + 1);
    this.states[series] = measurement.id * 2;
    this.seriesByMeasurement.append(measurement.id, series);
    this.untaggedBytes += end - start;
    if (this.untaggedBytes >= MAX_UNTAGGED_BYTES) this.indexTags();
    return series;
  }

  measurementOf(series: number): Measurement {
    return this.measurementsById[this.states[series] >>> 1];
  }

  isLive(series: number): boolean {
    return (this.states[series] & 1) === 1;
  }

  setLive(series: number, isLive: boolean): void {
    if (this.isLive(series) === isLive) return;
    this.states[series] ^= 1;
    this.measurementOf(series).liveSeries += isLive ? 1 : -1;
  }

  /** Live or dead, as are the results of the next three methods. */
  seriesOf(measurement: Measurement): Uint32Array {
    return this.seriesByMeasurement.read([measurement.id]);
  }

  seriesWithTags(tags: ArrayLike<number>): Uint32Array {
    this.indexTags();
    const series = this.seriesByTag.read(tags);
    return tags.length > 1 ? toSet(series) : series;
  }

  tagsOf(measurement: Measurement, key: string): Uint32Array {
    this.indexTags();
    const list = measurement.tagKeys.get(key);
    return this.tagsByKey.read(list === undefined ? [] : [list]);
  }

  findTag(measurement: Measurement, key: string, value: string): number {
    this.indexTags();
    const tag = asDataView(Buffer.from(`${escapeTag(key)}=${escapeTag(value)}`));
    const found = this.tags.find(tag, 0, tag.byteLength, hashPart(tag, 0, tag.byteLength), measurement.id);
    // A key that ends in a backslash could spell another key's tag.
    return key.endsWith('\\') ? ABSENT : found;
  }

  tagValue(tag: number): string {
    const text = this.tags.text(tag);
    return unescapeTag(text.slice(text.search(/(?<!\\)=/) + 1));
  }

  keepLive(measurement: Measurement, series: Uint32Array): Uint32Array {
    return this.hasDeadSeries(measurement) ? series.filter((id) => this.isLive(id)) : series;
  }

  liveMeasurementNames(): string[] {
    const live = this.measurementsById.filter((measurement) => measurement.liveSeries > 0);
    return live.map((measurement) => measurement.name).sort(compareText);
  }

  liveTagKeys(measurement: Measurement): string[] {
    this.indexTags();
    const hasDead = this.hasDeadSeries(measurement);
    const live = [...measurement.tagKeys].filter(
      ([, list]) => !hasDead || this.tagsByKey.some(list, (tag) => this.isTagLive(tag)),
    );
    return live.map(([key]) => key).sort(compareText);
  }

  *liveTagValues(measurement: Measurement, key: string): Iterable<string> {
    for (const tag of this.tagsOf(measurement, key)) {
      if (!this.hasDeadSeries(measurement) || this.isTagLive(tag)) yield this.tagValue(tag);
    }
  }

  nameOf(series: number): SeriesName {
    return parseSeriesKey(this.keys.text(series));
  }

  private hasDeadSeries(measurement: Measurement): boolean {
    return measurement.liveSeries < this.seriesByMeasurement.length(measurement.id);
  }

  private isTagLive(tag: number): boolean {
    this.indexTags();
    return this.seriesByTag.some(tag, (series) => this.isLive(series));
  }

  private indexTags(): void {
    while (this.firstUntagged < this.keys.size) {
      const first = this.firstUntagged;
      const { tags, ends } = splitTags(
        this.keys,
        first,
        (series) => this.states[series] >>> 1,
        (bytes, start, end, measurement) => this.resolveTag(this.measurementsById[measurement], bytes, start, end),
      );
      for (let i = 0, at = 0; i < ends.length; i++) {
        for (; at < ends[i]; at++) this.seriesByTag.append(tags[at], first + i);
      }
      this.firstUntagged += ends.length;
    }
    this.untaggedBytes = 0;
  }

  private resolveMeasurement(source: DataView, start: number, end: number): Measurement {
    const hash = hashPart(source, start, end);
    const known = this.names.find(source, start, end, hash, 0);
    if (known !== ABSENT) return this.measurementsById[known];
    return this.addMeasurement(this.names.add(source, start, end, hash, 0));
  }

  private addMeasurement(id: number): Measurement {
    const measurement = { id, name: unescapeMeasurement(this.names.text(id)), tagKeys: new Map(), liveSeries: 0 };
    this.measurementsById.push(measurement);
    this.measurements.set(measurement.name, measurement);
    return measurement;
  }

  private resolveTag(measurement: Measurement, source: DataView, start: number, end: number): number {
    const hash = hashPart(source, start, end);
    const known = this.tags.find(source, start, end, hash, measurement.id);
    if (known !== ABSENT) return known;
    const tag = this.tags.add(source, start, end, hash, measurement.id);
    const keyEnd = findSeparator(source, EQUALS, start, end);
    this.tagsByKey.append(this.resolveTagKey(measurement, source, start, keyEnd), tag);
    return tag;
  }

  private resolveTagKey(measurement: Measurement, source: DataView, start: number, end: number): number {
    const hash = hashPart(source, start, end);
    const known = this.tagKeys.find(source, start, end, hash, measurement.id);
    if (known !== ABSENT) return known;
    const id = this.tagKeys.add(source, start, end, hash, measurement.id);
    measurement.tagKeys.set(unescapeTag(this.tagKeys.text(id)), id);
    return id;
  }
}
