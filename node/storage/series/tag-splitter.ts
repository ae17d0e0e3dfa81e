/** Finds the tags of many series at once, so that a tag which they share is looked up once and not for each. */
import { instantiateKernel } from '../../../shared/wasm.ts';

type Address = { readonly value: number };

interface Exports extends Readonly<Record<'keys' | 'bytes' | 'tags' | 'uses', Address>> {
  readonly memory: { readonly buffer: ArrayBuffer };
  reserve(keyCount: number, byteCount: number): void;
  split(keyCount: number): number;
}

/** Calls are synchronous and leave nothing behind, so one instance serves the whole thread. */
const kernel = instantiateKernel<Exports>('series', {});

/** The size of the kernel's `Key` and of its `Tag`. */
const RECORD_WORDS = 3;

export interface ScopedKey {
  readonly bytes: Uint8Array;
  readonly scope: number;
}

export interface SplitTags {
  /** What `resolve` returned for each tag of each key, in order. */
  readonly tags: Int32Array;
  /** For each key, where its tags end. */
  readonly ends: Int32Array;
}

/** `resolve` is given `key=value` at `bytes[start, end)`, in order of first appearance, and seldom twice. */
export function splitTags(
  keys: readonly ScopedKey[],
  resolve: (bytes: DataView, start: number, end: number, scope: number) => number,
): SplitTags {
  kernel.reserve(
    keys.length,
    keys.reduce((byteCount, key) => byteCount + key.bytes.length, 0),
  );
  const { buffer } = kernel.memory;
  const memory = new Uint8Array(buffer);
  const keyRecords = new Int32Array(buffer, kernel.keys.value, keys.length * RECORD_WORDS);
  for (let i = 0, at = kernel.bytes.value; i < keys.length; i++) {
    memory.set(keys[i].bytes, at);
    at += keys[i].bytes.length;
    keyRecords[i * RECORD_WORDS] = at;
    keyRecords[i * RECORD_WORDS + 1] = keys[i].scope;
  }

  const resolved = new Int32Array(kernel.split(keys.length));
  const tagRecords = new Int32Array(buffer, kernel.tags.value, resolved.length * RECORD_WORDS);
  const view = new DataView(buffer);
  for (let i = 0, at = 0; i < resolved.length; i++, at += RECORD_WORDS) {
    resolved[i] = resolve(view, tagRecords[at], tagRecords[at + 1], tagRecords[at + 2]);
  }

  const ends = new Int32Array(keys.length);
  for (let i = 0; i < keys.length; i++) ends[i] = keyRecords[i * RECORD_WORDS + 2];
  const tags = new Int32Array(buffer, kernel.uses.value, ends.at(-1) ?? 0).slice();
  for (let i = 0; i < tags.length; i++) tags[i] = resolved[tags[i]];
  return { tags, ends };
}
