/** Strings: each distinct one once, under LZ4 where that pays, and an index into them for each value. */
import { FormatError } from '../../../shared/bytes/format-error.ts';
import { compress, decompress } from '../../../shared/bytes/lz4.ts';
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import { readIntegers, writeIntegers } from './integers.ts';
import { newFloats } from './slab.ts';

const PLAIN = 0;
const LZ4 = 1;
const MIN_COMPRESSED_BYTES = 64;
const MAX_DICTIONARY_BYTES = 2 ** 30;

export function writeStrings(writer: ByteWriter, values: readonly string[]): void {
  const ordinals = new Map<string, number>();
  const indexes = newFloats(values.length);
  const dictionary = new ByteWriter(64);
  for (let i = 0; i < values.length; i++) {
    let ordinal = ordinals.get(values[i]);
    if (ordinal === undefined) {
      ordinal = ordinals.size;
      ordinals.set(values[i], ordinal);
      dictionary.string(values[i]);
    }
    indexes[i] = ordinal;
  }
  const plain = dictionary.view();
  const packed = plain.length < MIN_COMPRESSED_BYTES ? plain : compress(plain);
  writer.uint8(packed.length < plain.length ? LZ4 : PLAIN);
  writer.bytes(packed.length < plain.length ? packed : plain);
  writeIntegers(writer, indexes);
}

export function readStrings(reader: ByteReader, end: number, count: number): string[] {
  const kind = reader.uint8();
  if (kind > LZ4) throw new FormatError('malformed', `unknown string encoding ${kind}`);
  const stored = reader.bytes();
  const dictionary = new ByteReader(kind === LZ4 ? decompress(stored, MAX_DICTIONARY_BYTES) : stored);
  const distinct: string[] = [];
  while (dictionary.remaining > 0) distinct.push(dictionary.string());
  const indexes = readIntegers(reader, end, count);
  const values: string[] = [];
  for (let i = 0; i < count; i++) values.push(distinct[indexes[i]]);
  return values;
}
