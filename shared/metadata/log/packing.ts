import { decode, encode } from '@msgpack/msgpack';

/** Room for the deepest series filter that a statement can hold. */
const MAX_DEPTH = 4096;

/** MessagePack in which a bigint, and nothing else, is a 64-bit integer. */
export function pack(value: unknown): Uint8Array {
  return encode(value, { useBigInt64: true, ignoreUndefined: true, maxDepth: MAX_DEPTH });
}

/** Only for the payload of a checked frame, whose format says what `Value` is. */
export function unpack<Value>(bytes: Uint8Array): Value {
  return decode(bytes, { useBigInt64: true }) as Value;
}
