import { PADDING_BYTES } from './region';

/** Bytes that a client has sent before. Subclasses hold what they were found to mean. */
@unmanaged
export class Spelling {
  bytes: usize = 0;
  length: usize = 0;
  /** Keeps apart equal bytes that mean different things. */
  scope: usize = 0;
  hash: u32 = 0;
  nextInBucket: Spelling | null = null;

  /** Whether the bytes at `start`, in a padded region that ends at `end`, begin with this spelling. */
  @inline
  isAt(start: usize, end: usize): bool {
    const length = this.length;
    if (start + length > end) return false;
    let offset: usize = 0;
    for (; offset + 16 < length; offset += 16) {
      if (v128.any_true(v128.xor(v128.load(this.bytes + offset), v128.load(start + offset)))) return false;
    }
    const differences = i8x16.bitmask(i8x16.ne(v128.load(this.bytes + offset), v128.load(start + offset)));
    return (differences & ((1 << ((length - offset) as i32)) - 1)) === 0;
  }
}

let bucketCount: u32 = 256;
let buckets = newBuckets(bucketCount);
let count: u32 = 0;

export function findSpelling(scope: usize, start: usize, end: usize): Spelling | null {
  const hash = hashBytes(start, end, scope as u32);
  let entry = load<Spelling | null>(bucketOf(hash));
  while (entry) {
    if (entry.hash === hash && entry.scope === scope && entry.length === end - start && entry.isAt(start, end)) break;
    entry = entry.nextInBucket;
  }
  return entry;
}

/** Gives `entry` a copy of the bytes, by which it is found from now on. */
export function addSpelling(entry: Spelling, scope: usize, start: usize, end: usize): void {
  entry.length = end - start;
  entry.bytes = heap.alloc(entry.length + PADDING_BYTES);
  memory.copy(entry.bytes, start, entry.length);
  entry.scope = scope;
  entry.hash = hashBytes(start, end, scope as u32);
  link(entry);
  if (++count > bucketCount) growBuckets();
}

/** MurmurHash3 (x86, 32 bits). With seed 0 it is `hashKey` of shared/series/key.ts. */
export function hashBytes(start: usize, end: usize, seed: u32): u32 {
  let hash = seed;
  let at = start;
  for (; at + 4 <= end; at += 4) hash = rotl<u32>(hash ^ scramble(load<u32>(at)), 13) * 5 + 0xe6546b64;
  hash ^= scramble(load<u32>(at) & ((1 << (8 * ((end - at) as u32))) - 1)) ^ ((end - start) as u32);
  hash = (hash ^ (hash >>> 16)) * 0x85ebca6b;
  hash = (hash ^ (hash >>> 13)) * 0xc2b2ae35;
  return hash ^ (hash >>> 16);
}

function scramble(word: u32): u32 {
  return rotl<u32>(word * 0xcc9e2d51, 15) * 0x1b873593;
}

function bucketOf(hash: u32): usize {
  return buckets + ((hash & (bucketCount - 1)) as usize) * 4;
}

function link(entry: Spelling): void {
  entry.nextInBucket = load<Spelling | null>(bucketOf(entry.hash));
  store<Spelling>(bucketOf(entry.hash), entry);
}

function growBuckets(): void {
  const old = buckets;
  const oldEnd = old + (bucketCount as usize) * 4;
  bucketCount *= 4;
  buckets = newBuckets(bucketCount);
  for (let bucket = old; bucket < oldEnd; bucket += 4) {
    let entry = load<Spelling | null>(bucket);
    while (entry) {
      const next = entry.nextInBucket;
      link(entry);
      entry = next;
    }
  }
}

function newBuckets(length: u32): usize {
  const start = heap.alloc((length as usize) * 4);
  memory.fill(start, 0, (length as usize) * 4);
  return start;
}
