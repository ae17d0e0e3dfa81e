/** Prometheus's remote protocols are Protocol Buffers under Snappy's block format. */
import protobuf from 'protobufjs/minimal.js';
import { uncompress } from 'snappy';
import { asBuffer } from '../../../../shared/bytes/view.ts';
import { LimitError, messageOf } from '../../../../shared/errors.ts';
import { HttpError } from '../../../http/errors.ts';

export type Reader = protobuf.Reader;

export const NAME_LABEL = '__name__';
/** The measurement of a series without that label. */
export const UNNAMED = 'prom_metric_not_specified';

/** No Snappy stream expands further than this. */
const MAX_EXPANSION = 32;

// A field's tag is its number and its wire type.
export const varint = (field: number): number => field << 3;
export const fixed64 = (field: number): number => (field << 3) | 1;
export const delimited = (field: number): number => (field << 3) | 2;

/** Checks the declared size first. A `maxBytes` of 0 is no limit. */
export async function openMessage(body: Buffer, maxBytes: number): Promise<Reader> {
  const declaredBytes = decoding(() => protobuf.Reader.create(body).uint32());
  if (declaredBytes > body.length * MAX_EXPANSION) throw new HttpError(400, 'snappy: corrupt input');
  if (maxBytes > 0 && declaredBytes > maxBytes) {
    throw new HttpError(
      413,
      `Request Entity Too Large: ${new LimitError('max-body-size', maxBytes, declaredBytes).message}`,
    );
  }
  const plain = await uncompress(body).catch(() => Promise.reject(new HttpError(400, 'snappy: corrupt input')));
  return protobuf.Reader.create(plain as Buffer);
}

/** Runs `read`, and blames the request for any failure. */
export function decoding<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(400, `malformed message: ${messageOf(error)}`);
  }
}

/** Reads the length of an embedded message, and returns where that ends. */
export function endOfEmbedded(reader: Reader): number {
  const end = reader.uint32() + reader.pos;
  if (end > reader.len) throw new RangeError('a field is longer than the message');
  return end;
}

/** Offers each field up to `end` to `read`, and skips those that it leaves unread. */
export function readFields(reader: Reader, end: number, read: (tag: number) => void): void {
  while (reader.pos < end) {
    const tag = reader.uint32();
    const start = reader.pos;
    read(tag);
    if (reader.pos === start) reader.skipType(tag & 7);
  }
  if (reader.pos > end) throw new RangeError('a field is longer than its message');
}

export function readText(reader: Reader): string {
  return asBuffer(reader.bytes()).toString();
}

/** Exact for every time in milliseconds that a point can have. */
export function readInt64(reader: Reader): number {
  const value = reader.int64();
  return typeof value === 'number' ? value : value.high * 2 ** 32 + (value.low >>> 0);
}
