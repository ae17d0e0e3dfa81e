import protobuf from 'protobufjs/minimal.js';
import { compress } from 'snappy';
import { LimitError } from '../../../../shared/errors.ts';
import { compareText } from '../../../../shared/series/text.ts';
import { MILLISECOND } from '../../../../shared/time/duration.ts';
import { floorTime, isEmptyRange } from '../../../../shared/time/range.ts';
import { HttpError } from '../../../http/errors.ts';
import type { QueryRequest, QueryService } from '../../../query/request.ts';
import type { ResultColumn, SeriesHeader } from '../../../query/result.ts';
import { queryFor, readSelector, type Selector } from './selector.ts';
import { decoding, delimited, fixed64, NAME_LABEL, type Reader, UNNAMED, varint } from './wire.ts';

/** The reply is one Snappy block, and so is held whole. This is about 7 million samples. */
const MAX_REPLY_BYTES = 128 << 20;

/** Answers a ReadRequest with a compressed ReadResponse. */
export async function answerRead(
  message: Reader,
  queries: QueryService,
  request: Omit<QueryRequest, 'text' | 'params'>,
): Promise<Buffer> {
  const selector = decoding(() => readSelector(message));
  const reply = new Reply(selector);
  const events = isEmptyRange(selector.range)
    ? []
    : decoding(() => queries.query({ ...request, ...queryFor(selector) }));
  for await (const event of events) {
    if (event.kind === 'series') reply.beginSeries(event.header);
    else if (event.kind === 'rows') reply.addRows(event.columns);
    else if (event.kind === 'end' && event.error !== undefined) throw new HttpError(500, event.error);
  }
  return compress(reply.finish());
}

/** ReadResponse { 1: QueryResult { 1: TimeSeries } }, with each TimeSeries as in a write. */
class Reply {
  private readonly encoded: Uint8Array[] = [];
  private sizeBytes = 0;
  /** Of the current series; undefined if that is not wanted. */
  private labels: Uint8Array | undefined;
  private samples: Uint8Array[] = [];
  private lastMs: number | undefined;

  constructor(private readonly selector: Selector) {}

  /** A series that came by another protocol has no name label, and takes that of its measurement. */
  beginSeries({ name = UNNAMED, tags = [] }: SeriesHeader): void {
    this.endSeries();
    const labels = new Map(tags.filter(({ value }) => value !== '').map(({ key, value }) => [key, value]));
    if (name !== UNNAMED && !labels.has(NAME_LABEL)) labels.set(NAME_LABEL, name);
    if (!this.selector.matchers.every((matcher) => matcher.test(labels.get(matcher.label) ?? ''))) return;
    const writer = protobuf.Writer.create();
    for (const [key, value] of [...labels].sort(([a], [b]) => compareText(a, b))) {
      writer.uint32(delimited(1)).fork().uint32(delimited(1)).string(key).uint32(delimited(2)).string(value).ldelim();
    }
    this.labels = this.charge(writer.finish());
  }

  /** Prometheus needs rising milliseconds, so of the points within one it gets the first. */
  addRows([times, column]: readonly ResultColumn[]): void {
    if (this.labels === undefined || times.kind !== 'time' || column.kind !== 'float') return;
    const writer = protobuf.Writer.create();
    for (let row = 0; row < times.values.length; row++) {
      const timeMs = Number(floorTime(times.values[row], MILLISECOND) / MILLISECOND);
      if (timeMs === this.lastMs || column.present?.[row] === 0) continue;
      this.lastMs = timeMs;
      writer.uint32(delimited(2)).fork().uint32(fixed64(1)).double(column.values[row]);
      writer.uint32(varint(2)).int64(timeMs).ldelim();
    }
    this.samples.push(this.charge(writer.finish()));
  }

  finish(): Buffer {
    this.endSeries();
    return Buffer.concat(embed(this.encoded));
  }

  private endSeries(): void {
    if (this.labels !== undefined && this.lastMs !== undefined) {
      for (const part of embed([this.labels, ...this.samples])) this.encoded.push(part);
    }
    [this.labels, this.samples, this.lastMs] = [undefined, [], undefined];
  }

  private charge(bytes: Uint8Array): Uint8Array {
    this.sizeBytes += bytes.length;
    if (this.sizeBytes <= MAX_REPLY_BYTES) return bytes;
    throw new HttpError(400, new LimitError('remote read reply size', MAX_REPLY_BYTES, this.sizeBytes).message);
  }
}

/** `parts` as field 1 of a message. */
function embed(parts: readonly Uint8Array[]): Uint8Array[] {
  const sizeBytes = parts.reduce((sum, part) => sum + part.length, 0);
  return [protobuf.Writer.create().uint32(delimited(1)).uint32(sizeBytes).finish(), ...parts];
}
