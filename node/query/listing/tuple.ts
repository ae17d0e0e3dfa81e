import { parseSeriesKey } from '../../../shared/series/key.ts';

/**
 * A list of names packed into one string, such that JavaScript's own `<` and `sort` order two of them as InfluxDB
 * orders the lists: name by name, by UTF-8 bytes. That is many times faster than a comparator.
 */
export type PackedTuple = string;

const SEPARATOR = '\0';
const ESCAPE = '\x01';
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the separator and the escape
const SPECIAL = /[\0\x01\ud800-\uffff]/g;
// biome-ignore lint/suspicious/noControlCharactersInRegex: this is the escape
const PACKED_SPECIAL = /\x01[\x01\x02]|[\ud800-\uffff]/g;

export function packTuple(names: readonly string[]): PackedTuple {
  return names.map((name) => name.replace(SPECIAL, packSpecial)).join(SEPARATOR);
}

/** Packs `[measurement, key, value, …]`. Without escapes, that is the series key with its separators replaced. */
export function packSeriesKey(key: string, measurement: string): PackedTuple {
  if (key.search(SPECIAL) < 0 && !key.includes('\\') && !measurement.includes('='))
    return key.replace(/[,=]/g, SEPARATOR);
  return packTuple([measurement, ...parseSeriesKey(key).tags.flatMap((tag) => [tag.key, tag.value])]);
}

export function unpackTuple(tuple: PackedTuple): string[] {
  const names = tuple.split(SEPARATOR);
  return tuple.search(PACKED_SPECIAL) < 0 ? names : names.map((name) => name.replace(PACKED_SPECIAL, unpackSpecial));
}

/** UTF-8 puts surrogate pairs after U+E000 to U+FFFF, so the two ranges trade places. */
function packSpecial(character: string): string {
  const code = character.charCodeAt(0);
  if (code <= 1) return ESCAPE + String.fromCharCode(code + 1);
  return String.fromCharCode(code < 0xe000 ? code + 0x2000 : code - 0x800);
}

function unpackSpecial(packed: string): string {
  if (packed[0] === ESCAPE) return String.fromCharCode(packed.charCodeAt(1) - 1);
  const code = packed.charCodeAt(0);
  return String.fromCharCode(code >= 0xf800 ? code - 0x2000 : code + 0x800);
}
