import { ByteReader } from '../../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../../shared/bytes/writer.ts';
import { QueryError } from '../../../influxql/errors.ts';
import type { Rows } from '../frames/frame.ts';
import { valueAt } from '../frames/vector.ts';
import type { Reduced, Reducer } from './reducer.ts';

// INTO can store a sketch, so its text is a format: see `docs/formats/sketch.md`.
const PREFIX = 'HLL_';
const VERSION = 1;
const SPARSE = 0;
const DENSE = 1;

const INDEX_BITS = 16;
const REGISTERS = 1 << INDEX_BITS;
const MAX_HASHES = REGISTERS / 4;

/** `sum_hll`: a HyperLogLog sketch of a window's values. Few values are kept as their hashes, and so count exactly. */
export class Sketch implements Reducer {
  private readonly hashes = new Set<number>();
  private registers: Uint8Array | undefined;

  add({ columns: [{ values }] }: Rows): void {
    for (let row = 0; row < values.length; row++) {
      const hash = hashText(String(valueAt(values, row)));
      if (this.registers !== undefined) record(this.registers, hash);
      else if (this.hashes.add(hash).size > MAX_HASHES) {
        this.registers = new Uint8Array(REGISTERS);
        for (const each of this.hashes) record(this.registers, each);
      }
    }
  }

  finish(): Reduced[] {
    const writer = new ByteWriter();
    writer.uint8(VERSION);
    writer.uint8(this.registers === undefined ? SPARSE : DENSE);
    writer.raw(this.registers ?? Uint32Array.from(this.hashes).sort());
    return [{ value: PREFIX + writer.view().toString('base64') }];
  }
}

/** `count_hll`: how many distinct values a sketch has seen. */
export function estimateCount(sketch: string): number {
  const reader = new ByteReader(Buffer.from(sketch.slice(PREFIX.length), 'base64'));
  if (sketch.startsWith(PREFIX) && reader.remaining >= 2 && reader.uint8() === VERSION) {
    const layout = reader.uint8();
    if (layout === SPARSE && reader.remaining % 4 === 0) return reader.remaining / 4;
    if (layout === DENSE && reader.remaining === REGISTERS) return estimateFromRegisters(reader.raw(REGISTERS));
  }
  throw new QueryError('count_hll() needs a sketch made by sum_hll()');
}

function record(registers: Uint8Array, hash: number): void {
  const index = hash >>> (32 - INDEX_BITS);
  const rank = Math.min(Math.clz32(hash << INDEX_BITS), 32 - INDEX_BITS) + 1;
  if (rank > registers[index]) registers[index] = rank;
}

/** The raw estimate, with Ertl's correction for empty registers, which holds at every size. */
function estimateFromRegisters(registers: Uint8Array): number {
  let empty = 0;
  let total = 0;
  for (const rank of registers) {
    if (rank === 0) empty++;
    else total += 2 ** -rank;
  }
  if (empty === REGISTERS) return 0;
  let correction = empty / REGISTERS;
  for (let power = correction ** 2, weight = 1; power > 0; power *= power, weight *= 2) correction += power * weight;
  return Math.round(REGISTERS ** 2 / (2 * Math.LN2) / (REGISTERS * correction + total));
}

/** FNV-1a over UTF-16 code units, then MurmurHash3's finaliser to spread the bits. */
function hashText(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}
