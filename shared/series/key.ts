/**
 * A canonical series key is the line protocol's `measurement,key=value,…` in UTF-8, with its escapes and with the tags
 * sorted by their escaped keys. Equal series have equal keys.
 */
import { asDataView } from '../bytes/view.ts';
import { compareText } from './text.ts';

export interface Tag {
  readonly key: string;
  readonly value: string;
}

export interface SeriesName {
  readonly measurement: string;
  readonly tags: readonly Tag[];
}

/** Tags may come in any order; those with an empty value are left out. */
export function formatSeriesKey({ measurement, tags }: SeriesName): string {
  const escaped = tags
    .filter((tag) => tag.value !== '')
    .map((tag) => ({ key: escapeTag(tag.key), value: escapeTag(tag.value) }))
    .sort((a, b) => compareText(a.key, b.key));
  return escaped.reduce((key, tag) => `${key},${tag.key}=${tag.value}`, escapeMeasurement(measurement));
}

/** Tags come back sorted by key. */
export function parseSeriesKey(key: string): SeriesName {
  let end = findUnescaped(key, ',', 0);
  const measurement = unescapeMeasurement(key.slice(0, end));
  const tags: Tag[] = [];
  while (end < key.length) {
    const start = end + 1;
    const equals = findUnescaped(key, '=', start);
    end = findUnescaped(key, ',', equals + 1);
    tags.push({ key: unescapeTag(key.slice(start, equals)), value: unescapeTag(key.slice(equals + 1, end)) });
  }
  // Only an escape can make the order of the keys differ from that of their spellings.
  if (key.includes('\\')) tags.sort((a, b) => compareText(a.key, b.key));
  return { measurement, tags };
}

/** Empty where the series lacks the tag. For a few tags this is quicker than parsing the key. */
export function tagValuesIn(key: string, tagKeys: readonly string[]): string[] {
  if (key.includes('\\')) {
    const { tags } = parseSeriesKey(key);
    return tagKeys.map((tagKey) => tags.find((tag) => tag.key === tagKey)?.value ?? '');
  }
  return tagKeys.map((tagKey) => {
    // A tag key with a separator in it would have been escaped.
    const at = tagKey.includes(',') || tagKey.includes('=') ? -1 : key.indexOf(`,${tagKey}=`);
    if (at < 0) return '';
    const start = at + tagKey.length + 2;
    return key.slice(start, findUnescaped(key, ',', start));
  });
}

/** Places a series in a shard, so it is part of the stored format: MurmurHash3 (x86, 32 bits, seed 0). */
export function hashKey(key: Uint8Array): number {
  return hashBytes(asDataView(key), 0, key.length);
}

/** `hashKey` of `bytes[start, end)`, for loops that cannot afford a view of each key. */
export function hashBytes(bytes: DataView, start: number, end: number): number {
  let hash = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    hash ^= scramble(bytes.getInt32(at, true));
    hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) | 0;
  }
  let tail = 0;
  for (let shift = 0; at < end; at++, shift += 8) tail |= bytes.getUint8(at) << shift;
  hash ^= scramble(tail) ^ (end - start);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

function scramble(word: number): number {
  const mixed = Math.imul(word, 0xcc9e2d51);
  return Math.imul((mixed << 15) | (mixed >>> 17), 0x1b873593);
}

export function escapeMeasurement(text: string): string {
  return text.replace(/[, ]/g, '\\$&');
}

export function escapeTag(text: string): string {
  return text.replace(/[, =]/g, '\\$&');
}

export function unescapeMeasurement(text: string): string {
  return text.includes('\\') ? text.replace(/\\([, ])/g, '$1') : text;
}

export function unescapeTag(text: string): string {
  return text.includes('\\') ? text.replace(/\\([, =])/g, '$1') : text;
}

function findUnescaped(text: string, character: string, from: number): number {
  let at = text.indexOf(character, from);
  while (at > 0 && text[at - 1] === '\\') at = text.indexOf(character, at + 1);
  return at < 0 ? text.length : at;
}
