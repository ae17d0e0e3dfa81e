import { decode, decodeAsync, Encoder, encode } from '@msgpack/msgpack';
import { ByteWriter } from '../../bytes/writer.ts';
import type { Clock } from '../../host/clock.ts';

/** Room for the deepest series filter that a statement can hold. */
const MAX_DEPTH = 4096;
const OPTIONS = { useBigInt64: true, ignoreUndefined: true, maxDepth: MAX_DEPTH } as const;
/** A few milliseconds of work. */
const SLICE_BYTES = 32 * 1024;
/** How deep a shard group lies in a snapshot. What lies deeper is packed in one go. */
const SLICED_DEPTH = 7;

/** MessagePack's markers: for a collection of under 16 items, and for one whose count follows in 16 or 32 bits. */
const ARRAY_MARKERS = [0x90, 0xdc, 0xdd];
const MAP_MARKERS = [0x80, 0xde, 0xdf];

/** MessagePack in which a bigint, and nothing else, is a 64-bit integer. */
export function pack(value: unknown): Uint8Array {
  return encode(value, OPTIONS);
}

/** Only for the payload of a checked frame, whose format says what `Value` is. */
export function unpack<Value>(bytes: Uint8Array): Value {
  return decode(bytes, OPTIONS) as Value;
}

/** As `pack`, for a value too large for one turn of the event loop. It must not change meanwhile. */
export async function packInSlices(value: unknown, clock: Clock): Promise<Uint8Array> {
  const writer = new ByteWriter();
  let sliceEnd = SLICE_BYTES;
  for (const piece of piecesOf(value, new Encoder(OPTIONS), SLICED_DEPTH)) {
    writer.raw(piece);
    if (writer.length < sliceEnd) continue;
    sliceEnd = writer.length + SLICE_BYTES;
    await clock.yield();
  }
  return writer.view();
}

/** As `unpack`, for a value too large for one turn of the event loop. */
export function unpackInSlices<Value>(bytes: Uint8Array, clock: Clock): Promise<Value> {
  return decodeAsync(slicesOf(bytes, clock), OPTIONS) as Promise<Value>;
}

/** A collection is its header and then its items, so they can be packed one by one. Each piece overwrites the last. */
function* piecesOf(value: unknown, encoder: Encoder, depth: number): Generator<Uint8Array> {
  if (depth === 0 || isFlat(value)) return yield encoder.encodeSharedRef(value);
  if (Array.isArray(value)) {
    yield headerOf(ARRAY_MARKERS, value.length);
    for (const item of value) yield* piecesOf(item, encoder, depth - 1);
    return;
  }
  const entries = Object.entries(value as object).filter(([, item]) => item !== undefined);
  yield headerOf(MAP_MARKERS, entries.length);
  for (const item of entries.flat()) yield* piecesOf(item, encoder, depth - 1);
}

/** Whether there is no long list in it to be wary of. */
function isFlat(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return true;
  return !Array.isArray(value) && Object.values(value).every((item) => typeof item !== 'object');
}

function headerOf([short, medium, long]: readonly number[], count: number): Uint8Array {
  if (count < 16) return Uint8Array.of(short + count);
  if (count < 2 ** 16) return Uint8Array.of(medium, count >> 8, count);
  return Uint8Array.of(long, count >> 24, count >> 16, count >> 8, count);
}

async function* slicesOf(bytes: Uint8Array, clock: Clock): AsyncGenerator<Uint8Array> {
  for (let start = 0; start < bytes.length; start += SLICE_BYTES) {
    if (start > 0) await clock.yield();
    yield bytes.subarray(start, start + SLICE_BYTES);
  }
}
