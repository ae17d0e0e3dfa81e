import { BatchBuilder } from '../../../../shared/batch/builder.ts';
import { asBuffer } from '../../../../shared/bytes/view.ts';
import { LimitError } from '../../../../shared/errors.ts';
import { MILLISECOND } from '../../../../shared/time/duration.ts';
import { ALL_TIME, containsTime } from '../../../../shared/time/range.ts';
import type { Rejections } from '../../../ingest/line-protocol/rejections.ts';
import { addSample, type Series, SeriesCache, seriesOf } from '../series.ts';
import {
  decoding,
  delimited,
  endOfEmbedded,
  fixed64,
  NAME_LABEL,
  type Reader,
  readFields,
  readInt64,
  readText,
  UNNAMED,
  varint,
} from './wire.ts';

/** How much of a request is decoded in one turn of the event loop, at most. */
const FIELDS_PER_BATCH = 5000;
const BYTES_PER_BATCH = 512 << 10;
/** Of one series: well beyond what the longest key needs, so that more is refused without being decoded. */
const MAX_LABELS_BYTES = 256 << 10;

// WriteRequest { 1: TimeSeries { 1: Label { 1: name, 2: value }, 2: Sample { 1: value, 2: milliseconds } } }
const TIME_SERIES = delimited(1);
const LABEL = delimited(1);
const SAMPLE = delimited(2);

/** What it holds depends on nothing but the bytes of the labels. */
const cache = new SeriesCache();

/** A WriteRequest's samples in batches, some of which may be empty. Throws a 400 on reaching a malformed part. */
export function* batchesOf(reader: Reader, rejections: Rejections): Generator<BatchBuilder> {
  const decoder = new WriteDecoder(reader, rejections);
  while (reader.pos < reader.len) yield decoding(() => decoder.nextBatch());
}

class WriteDecoder {
  /** That of the TimeSeries being read, or why it cannot be stored. */
  private series: Series | string = '';
  private seriesEnd = 0;

  constructor(
    private readonly reader: Reader,
    private readonly rejections: Rejections,
  ) {}

  nextBatch(): BatchBuilder {
    const { reader } = this;
    const builder = new BatchBuilder();
    const end = Math.min(reader.len, reader.pos + BYTES_PER_BATCH);
    for (let steps = 0; steps < FIELDS_PER_BATCH && reader.pos < end; ) {
      const isInSeries = reader.pos < this.seriesEnd;
      const tag = reader.uint32();
      if (!isInSeries && tag === TIME_SERIES) this.beginSeries();
      else if (isInSeries && tag === SAMPLE) this.readSample(builder);
      else reader.skipType(tag & 7);
      if (!isInSeries || tag !== LABEL) steps++;
    }
    return builder;
  }

  /** Finds the labels wherever they are among the fields, and leaves the reader at the first sample. */
  private beginSeries(): void {
    const { reader } = this;
    const end = endOfEmbedded(reader);
    const start = reader.pos;
    let [labelsEnd, firstSample] = [start, end];
    for (let at = start; at < end; at = reader.pos) {
      const tag = reader.uint32();
      reader.skipType(tag & 7);
      if (tag === LABEL) labelsEnd = reader.pos;
      else if (tag === SAMPLE && at < firstSample) firstSample = at;
    }
    if (reader.pos > end) throw new RangeError('a field is longer than its message');
    this.series =
      labelsEnd - start > MAX_LABELS_BYTES
        ? new LimitError('size of labels', MAX_LABELS_BYTES, labelsEnd - start).message
        : cache.get(asBuffer(reader.buf).toString('latin1', start, labelsEnd), () => this.readLabels(start, labelsEnd));
    reader.pos = firstSample;
    this.seriesEnd = end;
  }

  private readLabels(start: number, end: number): Series | string {
    const { reader } = this;
    const tags: { key: string; value: string }[] = [];
    reader.pos = start;
    readFields(reader, end, (tag) => {
      if (tag !== LABEL) return;
      const label = { key: '', value: '' };
      readFields(reader, endOfEmbedded(reader), (part) => {
        if (part === delimited(1)) label.key = readText(reader);
        if (part === delimited(2)) label.value = readText(reader);
      });
      tags.push(label);
    });
    return seriesOf({ measurement: tags.findLast(({ key }) => key === NAME_LABEL)?.value || UNNAMED, tags }, ['value']);
  }

  /** NaN marks a series as stale, and neither it nor an infinity can be stored. They are routine, and no fault. */
  private readSample(builder: BatchBuilder): void {
    const { reader, series } = this;
    let [value, timeMs] = [0, 0];
    readFields(reader, endOfEmbedded(reader), (tag) => {
      if (tag === fixed64(1)) value = reader.double();
      if (tag === varint(2)) timeMs = readInt64(reader);
    });
    if (!Number.isFinite(value)) return;
    const time = BigInt(timeMs) * MILLISECOND;
    if (typeof series === 'string') this.rejections.drop(series);
    else if (containsTime(ALL_TIME, time)) addSample(builder, series, time, [value]);
    else this.rejections.drop(`time outside range: ${timeMs}ms`);
  }
}
