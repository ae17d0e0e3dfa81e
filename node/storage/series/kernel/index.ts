// Splits canonical series keys into tags, in AssemblyScript. `../tag-splitter.ts` is its other side.

const COMMA: u8 = 0x2c;
const BACKSLASH: u8 = 0x5c;
const PAGE_BYTES: usize = 65536;

/** Remembers one tag for each hash. A miss only lists a tag twice, so there is no probing and no clearing. */
const CACHE_BITS: u32 = 12;
const cache = memory.data(4 << CACHE_BITS, 4);

@unmanaged
class Key {
  start: usize = 0;
  end: usize = 0;
  /** Equal tags in different scopes differ. */
  scope: u32 = 0;
  /** Set here: where its tags end in `uses`. */
  usesEnd: u32 = 0;
}

@unmanaged
class Tag {
  start: usize = 0;
  end: usize = 0;
  scope: u32 = 0;
}

// The addresses of the input, `Key`s and their bytes, and of the output: `Tag`s, and for each tag of each key its index.
export const keys: usize = (__heap_base + 15) & ~15;
export let bytes: usize = 0;
export let tags: usize = 0;
export let uses: usize = 0;
let tagCount: u32 = 0;

export function reserve(keyCount: usize, byteCount: usize): void {
  const mostTags = byteCount / 2 + 1;
  bytes = keys + keyCount * offsetof<Key>();
  // Leaves room for a 16-byte load at the last byte.
  tags = (bytes + byteCount + 19) & ~3;
  uses = tags + mostTags * offsetof<Tag>();
  const missingPages = (((uses + mostTags * 4) / PAGE_BYTES) as i32) + 1 - memory.size();
  if (missingPages > 0) memory.grow(missingPages);
}

/** Returns the number of `Tag`s. */
export function split(keyCount: usize): u32 {
  tagCount = 0;
  let useCount: u32 = 0;
  for (let i: usize = 0; i < keyCount; i++) {
    const key = changetype<Key>(keys + i * offsetof<Key>());
    for (let comma = nextComma(key.start, key.end); comma < key.end; useCount++) {
      const tagStart = comma + 1;
      comma = nextComma(tagStart, key.end);
      store<u32>(uses + (useCount as usize) * 4, indexOfTag(tagStart, comma, key.scope));
    }
    key.usesEnd = useCount;
  }
  return tagCount;
}

/** The first comma after `from` that no backslash precedes; `end` if there is none. */
function nextComma(from: usize, end: usize): usize {
  for (let at = from + 1; at < end; ) {
    const found = i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(COMMA)));
    at += found === 0 ? 16 : (ctz(found) as usize) + 1;
    if (found !== 0 && load<u8>(at - 2) !== BACKSLASH) return min(at - 1, end);
  }
  return end;
}

function indexOfTag(start: usize, end: usize, scope: u32): u32 {
  const slot = cache + (hashOf(start, end, scope) as usize) * 4;
  const cached = load<u32>(slot);
  if (cached < tagCount && isSame(tagAt(cached), start, end, scope)) return cached;
  const tag = tagAt(tagCount);
  tag.start = start;
  tag.end = end;
  tag.scope = scope;
  store<u32>(slot, tagCount);
  return tagCount++;
}

function tagAt(index: u32): Tag {
  return changetype<Tag>(tags + (index as usize) * offsetof<Tag>());
}

function hashOf(start: usize, end: usize, scope: u32): u32 {
  let hash = scope as u64;
  for (let at = start; at < end; at += 8) hash = (rotl<u64>(hash, 29) ^ wordAt(at, end)) * 0x13c6ef372fe94f;
  return (hash >>> (64 - CACHE_BITS)) as u32;
}

function isSame(tag: Tag, start: usize, end: usize, scope: u32): bool {
  if (tag.scope !== scope || tag.end - tag.start !== end - start) return false;
  for (let offset: usize = 0; start + offset < end; offset += 8) {
    if (wordAt(start + offset, end) !== wordAt(tag.start + offset, tag.end)) return false;
  }
  return true;
}

/** Up to eight bytes, leaving out those from `end` on. */
function wordAt(at: usize, end: usize): u64 {
  return load<u64>(at) << (8 * (8 - (min<usize>(end - at, 8) as u64)));
}
