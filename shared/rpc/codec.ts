/**
 * Messages as msgpack. Left to itself msgpack turns undefined into null and -0 into 0, knows no bigint, Map, Set or
 * typed array, and refuses the key `__proto__`; such values are swapped for extensions on the way in and out.
 */
import { Decoder, Encoder, ExtData } from '@msgpack/msgpack';
import { FormatError } from '../bytes/format-error.ts';
import { asBuffer } from '../bytes/view.ts';

const UNDEFINED = 0;
const NEGATIVE_ZERO = 1;
const BIGINT = 2;
const UTF16_TEXT = 3;
// An array that starts with one of these three stands for a Map, a Set or an object with an awkward key.
const MAP = 4;
const SET = 5;
const ENTRIES = 6;
const FIRST_TYPED_ARRAY = 16;

const TYPED_ARRAYS = [
  Int8Array,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
] as const;

const NO_BYTES = new Uint8Array(0);
/** A leading byte-order mark or half a surrogate pair would not survive UTF-8. */
const AWKWARD_TEXT = /^\uFEFF|\p{Surrogate}/u;
/** An encoder keeps its largest buffer for ever, so one that grew beyond this is replaced. */
const MAX_KEPT_BYTES = 4 * 1024 * 1024;

export class MessageCodec {
  private encoder = newEncoder();
  private readonly decoder = new Decoder();

  /** The result is overwritten by the next call. */
  encode(message: unknown): Uint8Array {
    const bytes = this.encoder.encodeSharedRef(pack(message));
    if (bytes.length > MAX_KEPT_BYTES) this.encoder = newEncoder();
    return bytes;
  }

  /** A `Uint8Array` in the result shares the memory of `bytes`. */
  decode(bytes: Uint8Array): unknown {
    return unpack(this.decoder.decode(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length)));
  }
}

function newEncoder(): Encoder {
  return new Encoder({ maxDepth: Number.POSITIVE_INFINITY });
}

function pack(value: unknown): unknown {
  switch (typeof value) {
    case 'undefined':
      return new ExtData(UNDEFINED, NO_BYTES);
    case 'number':
      return Object.is(value, -0) ? new ExtData(NEGATIVE_ZERO, NO_BYTES) : value;
    case 'bigint':
      return new ExtData(BIGINT, Buffer.from(String(value), 'latin1'));
    case 'string':
      return AWKWARD_TEXT.test(value) ? new ExtData(UTF16_TEXT, Buffer.from(value, 'utf16le')) : value;
    case 'object':
      return value === null ? null : packObject(value);
    default:
      return value;
  }
}

function packObject(value: object): unknown {
  if (Array.isArray(value)) return Array.from(value, pack);
  if (value instanceof Uint8Array) return value;
  if (ArrayBuffer.isView(value)) return packTypedArray(value);
  if (value instanceof Map) return packCollection(MAP, value);
  if (value instanceof Set) return packCollection(SET, value);
  const packed: Record<string, unknown> = {};
  for (const [key, item] of Object.entries(value)) {
    if (key === '__proto__' || AWKWARD_TEXT.test(key)) return packCollection(ENTRIES, Object.entries(value));
    packed[key] = pack(item);
  }
  return packed;
}

function packCollection(type: number, items: Iterable<unknown>): unknown[] {
  return [new ExtData(type, NO_BYTES), Array.from(items, pack)];
}

function packTypedArray(view: ArrayBufferView): ExtData {
  const index = TYPED_ARRAYS.findIndex((type) => view instanceof type);
  if (index < 0) throw new TypeError(`a message cannot hold a ${view.constructor.name}`);
  return new ExtData(FIRST_TYPED_ARRAY + index, new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
}

function unpack(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return value;
  if (value instanceof ExtData) return unpackExtension(value.type, value.data as Uint8Array);
  if (Array.isArray(value)) return unpackArray(value);
  const record = value as Record<string, unknown>;
  for (const key of Object.keys(record)) record[key] = unpack(record[key]);
  return record;
}

function unpackArray(items: unknown[]): unknown {
  const type = items[0] instanceof ExtData ? items[0].type : undefined;
  if (type !== MAP && type !== SET && type !== ENTRIES) return items.map(unpack);
  const entries = unpack(items[1]) as [string, unknown][];
  if (type === SET) return new Set(entries);
  return type === MAP ? new Map(entries) : Object.fromEntries(entries);
}

function unpackExtension(type: number, bytes: Uint8Array): unknown {
  if (type === UNDEFINED) return undefined;
  if (type === NEGATIVE_ZERO) return -0;
  if (type === BIGINT) return BigInt(asBuffer(bytes).toString('latin1'));
  if (type === UTF16_TEXT) return asBuffer(bytes).toString('utf16le');
  const typedArray = TYPED_ARRAYS[type - FIRST_TYPED_ARRAY];
  if (typedArray === undefined) throw new FormatError('type', `the message has the unknown extension ${type}`);
  // The copy is what aligns the elements.
  return new typedArray(bytes.slice().buffer);
}
