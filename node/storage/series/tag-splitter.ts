/** Finds the tags of many series at once, so that a tag which they share is looked up once and not for each. */
import { copyInto } from '../../../shared/bytes/view.ts';
import { instantiateKernel } from '../../../shared/wasm.ts';
import { cellsFor } from '../memory/chunks.ts';
import type { InternedStrings } from './intern-table.ts';

type Address = { readonly value: number };

interface Exports extends Readonly<Record<'keys' | 'bytes' | 'tags' | 'uses', Address>> {
  readonly memory: { readonly buffer: ArrayBuffer };
  reserve(keyCount: number, byteCount: number): void;
  split(keyCount: number): number;
}

/** Calls are synchronous and leave nothing behind, so one instance serves the whole thread. */
const kernel = instantiateKernel<Exports>('series', {});

/** The sizes of the kernel's `Key` and `Tag`. */
const KEY_WORDS = 4;
const TAG_WORDS = 3;

export interface SplitTags {
  /** What `resolve` returned for each tag of each key, in order. */
  readonly tags: Int32Array;
  /** For each key, where its tags end. */
  readonly ends: Int32Array;
}

/**
 * Splits the keys from `first` on: at least one, and as many as lie together. Equal tags in different scopes differ.
 * `resolve` is given `key=value` at `bytes[start, end)`, in order of first appearance, and seldom twice.
 */
export function splitTags(
  keys: InternedStrings,
  first: number,
  scopeOf: (key: number) => number,
  resolve: (bytes: DataView, start: number, end: number, scope: number) => number,
): SplitTags {
  const keyRecords = loadKeys(keys, first, scopeOf);
  const ends = new Int32Array(keyRecords.length / KEY_WORDS);
  const resolved = new Int32Array(kernel.split(ends.length));
  const { buffer } = kernel.memory;
  const tagRecords = new Int32Array(buffer, kernel.tags.value, resolved.length * TAG_WORDS);
  const view = new DataView(buffer);
  for (let i = 0, at = 0; i < resolved.length; i++, at += TAG_WORDS) {
    resolved[i] = resolve(view, tagRecords[at], tagRecords[at + 1], tagRecords[at + 2]);
  }

  for (let i = 0; i < ends.length; i++) ends[i] = keyRecords[i * KEY_WORDS + 3];
  const tags = new Int32Array(buffer, kernel.uses.value, ends[ends.length - 1]).slice();
  for (let i = 0; i < tags.length; i++) tags[i] = resolved[tags[i]];
  return { tags, ends };
}

/** Returns the kernel's `Key`s. */
function loadKeys(keys: InternedStrings, first: number, scopeOf: (key: number) => number): Int32Array {
  const { bytes, count } = keys.stretchFrom(first);
  kernel.reserve(count, bytes.length);
  const { buffer } = kernel.memory;
  copyInto(Buffer.from(buffer), kernel.bytes.value, bytes);
  const records = new Int32Array(buffer, kernel.keys.value, count * KEY_WORDS);
  for (let i = 0, at = kernel.bytes.value; i < count; i++) {
    const length = keys.lengthOf(first + i);
    records[i * KEY_WORDS] = at;
    records[i * KEY_WORDS + 1] = at + length;
    records[i * KEY_WORDS + 2] = scopeOf(first + i);
    at += 8 * cellsFor(length);
  }
  return records;
}
