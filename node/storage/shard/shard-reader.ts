import type { SeriesFilter } from '../../../shared/series/filter.ts';
import type { Tag } from '../../../shared/series/key.ts';
import type { TimeRange, Timestamp } from '../../../shared/time/range.ts';
import type { Field, Values } from '../../../shared/values.ts';
import { SharedScan } from '../merge/shared-scan.ts';
import type { SourceColumn, StoredField } from '../merge/source.ts';
import type { Block, BlockCursor, BlockSummary, Excerpt, SeriesId, ShardReader } from '../reader.ts';
import { selectSeries } from '../series/select.ts';
import { NO_IDS } from '../series/sets.ts';
import type { Contents, Snapshot } from './contents.ts';
import { imageOf } from './source-image.ts';

const NO_BLOCKS: BlockCursor = { next: () => undefined };

const summaryOf = (column: SourceColumn): BlockSummary | undefined => column.summary();
const timesOf = (column: SourceColumn): BigInt64Array => column.rows.times();
const valuesOf = (column: SourceColumn): Values => column.values();

export class ContentsReader implements ShardReader {
  readonly scanned = { blocks: 0, values: 0, bytes: 0 };
  private snapshot: Snapshot | undefined;
  /** Its own hold on the snapshot, and one for each `retain`. */
  private holds = 1;
  private lastScan: SharedScan | undefined;

  /** `explain` turns what a read of a file threw into what the reader's caller should see. */
  constructor(
    private readonly contents: Pick<Contents, 'index' | 'schema' | 'snapshot'>,
    readonly numbering: number,
    readonly explain: (error: unknown) => unknown,
  ) {
    this.snapshot = contents.snapshot();
  }

  measurements(): readonly string[] {
    return this.contents.index.liveMeasurementNames();
  }

  fields(measurement: string): readonly Field[] {
    return this.contents.schema.liveFields(measurement).map(({ name, type }) => ({ name, type }));
  }

  tagKeys(name: string): readonly string[] {
    const measurement = this.contents.index.measurements.get(name);
    return measurement === undefined ? [] : this.contents.index.liveTagKeys(measurement);
  }

  tagValues(name: string, key: string): Iterable<string> {
    const measurement = this.contents.index.measurements.get(name);
    return measurement === undefined ? [] : this.contents.index.liveTagValues(measurement, key);
  }

  series(name: string, filter: SeriesFilter): Uint32Array {
    const { index } = this.contents;
    const measurement = index.measurements.get(name);
    return measurement === undefined ? NO_IDS : index.keepLive(measurement, selectSeries(index, measurement, filter));
  }

  seriesKey(series: SeriesId): string {
    return this.contents.index.keys.text(series);
  }

  tags(series: SeriesId): readonly Tag[] {
    return this.contents.index.nameOf(series).tags;
  }

  blocks(series: SeriesId, field: Field, range: TimeRange, descending: boolean): BlockCursor {
    const { layers } = this.openSnapshot();
    const stored = this.contents.schema.find(this.contents.index.measurementOf(series).name, field);
    if (stored === undefined) return NO_BLOCKS;
    if (!this.lastScan?.canBeJoined(series, range, descending)) {
      this.lastScan = new SharedScan(layers, series, range, descending);
    }
    return new FieldCursor(this, this.lastScan, stored);
  }

  excerpt(series: readonly SeriesId[]): Excerpt {
    const { schema } = this.contents;
    const layers = this.openSnapshot().layers.filter(({ source }) => series.some((id) => source.has(id)));
    return {
      keys: series.map((id) => this.seriesKey(id)),
      fields: schema.fields,
      liveFields: schema.fields.filter((field) => schema.isLive(field)).map(({ id }) => id),
      layers: layers.map((layer) => imageOf(layer, series)),
    };
  }

  retain(): () => void {
    const snapshot = this.openSnapshot();
    this.holds++;
    return () => this.letGo(snapshot);
  }

  close(): void {
    if (this.snapshot !== undefined) this.letGo(this.snapshot);
    this.snapshot = undefined;
    this.lastScan = undefined;
  }

  /** Once the reader is closed, its files may be closed and its memtables reused. */
  openSnapshot(): Snapshot {
    if (this.snapshot === undefined) throw new Error('the shard reader is closed');
    return this.snapshot;
  }

  private letGo(snapshot: Snapshot): void {
    if (--this.holds === 0) snapshot.release();
  }
}

class FieldCursor implements BlockCursor {
  private position = 0;

  constructor(
    private readonly reader: ContentsReader,
    private scan: SharedScan,
    private readonly field: StoredField,
  ) {}

  next(): Block | undefined {
    this.reader.openSnapshot();
    try {
      for (;;) {
        if (!this.scan.remembers(this.position)) {
          this.scan = this.scan.resumeAt(this.position);
          this.position = 0;
        }
        const window = this.scan.window(this.position);
        if (window === undefined) return undefined;
        this.position++;
        const column = window.pointsOf(this.field);
        if (column !== undefined) return new ColumnBlock(this.reader, column);
      }
    } catch (error) {
      throw this.reader.explain(error);
    }
  }
}

class ColumnBlock implements Block {
  readonly count: number;
  readonly firstTime: Timestamp;
  readonly lastTime: Timestamp;
  private decoded: Values | undefined;
  private knownSummary: BlockSummary | undefined;

  constructor(
    private readonly reader: ContentsReader,
    private readonly column: SourceColumn,
  ) {
    this.count = column.rows.count;
    this.firstTime = column.rows.firstTime;
    this.lastTime = column.rows.lastTime;
  }

  get summary(): BlockSummary | undefined {
    this.knownSummary ??= this.read(summaryOf);
    return this.knownSummary;
  }

  times(): BigInt64Array {
    return this.read(timesOf);
  }

  values(): Values {
    if (this.decoded !== undefined) return this.decoded;
    this.decoded = this.read(valuesOf);
    this.reader.scanned.blocks++;
    this.reader.scanned.values += this.count;
    this.reader.scanned.bytes += this.column.sizeBytes;
    return this.decoded;
  }

  private read<T>(decode: (column: SourceColumn) => T): T {
    this.reader.openSnapshot();
    try {
      return decode(this.column);
    } catch (error) {
      throw this.reader.explain(error);
    }
  }
}
