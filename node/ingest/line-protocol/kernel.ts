import { isUtf8 } from 'node:buffer';
import type { Batch, Column, SeriesKeys, Table } from '../../../shared/batch/batch.ts';
import { copyInto } from '../../../shared/bytes/view.ts';
import type { Branded } from '../../../shared/ids.ts';
import { unescapeMeasurement } from '../../../shared/series/key.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import { FIELD_TYPES, type FieldType, type Values } from '../../../shared/values.ts';
import type { Version } from '../../../shared/version.ts';
import { instantiateKernel } from '../../../shared/wasm.ts';
import { FLOAT, NEWLINE } from './constants.ts';
import { type PlainField, parseValue, unescapeString } from './plain-line.ts';

/** The address of a series in the kernel's dictionary. */
export type KernelSeries = Branded<number, 'KernelSeries'>;

/** See `kernel/index.ts`. Numbers are addresses in `memory` unless named otherwise. */
interface Exports {
  readonly memory: { readonly buffer: ArrayBuffer };
  beginInput(length: number, unitNs: bigint, defaultTime: Timestamp): number;
  readLines(offset: number): number;
  isBatchFull(): number;
  reserveScratch(length: number): number;
  scanKey(start: number, end: number): number;
  seriesOf(start: number, end: number): KernelSeries;
  verdictOf(series: KernelSeries): number;
  measurementOf(series: KernelSeries): number;
  fieldOf(series: KernelSeries, start: number, end: number): number;
  spellingStart(spelling: number): number;
  spellingEnd(spelling: number): number;
  addCell(field: number, type: number, bits: bigint): void;
  commitRow(series: KernelSeries, time: Timestamp): void;
  layOutBatch(): number;
}

/** One instance of the WebAssembly kernel: a dictionary of the keys and names seen so far, and a batch under way. */
export class Kernel {
  private readonly exports = instantiateKernel<Exports>('line-protocol', {
    isUtf8: (start: number, end: number) => isUtf8(this.bytes.subarray(start, end)),
    parseFloatText: (start: number, end: number) => {
      const parsed = parseValue(this.bytes.toString('latin1', start, end));
      return typeof parsed !== 'string' && parsed.type === FLOAT ? parsed.value : Number.NaN;
    },
  });
  private view = Buffer.alloc(0);
  private readonly names = new Map<number, string>();
  /** The batch's strings that are not in the input. A cell names one by its index, with 0 for an end. */
  private strings: string[] = [];

  get sizeBytes(): number {
    return this.bytes.length;
  }

  get isBatchFull(): boolean {
    return this.exports.isBatchFull() !== 0;
  }

  /** Copies in the lines for a batch. `isLast` says that the final one is whole, even without a newline. */
  begin(lines: Uint8Array, isLast: boolean, unitNs: bigint, defaultTime: Timestamp): void {
    const start = this.exports.beginInput(lines.length + (isLast ? 1 : 0), unitNs, defaultTime);
    copyInto(this.bytes, start, lines);
    if (isLast) this.bytes[start + lines.length] = NEWLINE;
  }

  /** Stages lines from `offset`, up to the first that is unusual or does not fit in the batch. Returns its offset. */
  readLines(offset: number): number {
    return this.exports.readLines(offset);
  }

  /** The length of the line's key, or one of the negative faults in `constants.ts`. */
  scanKey(line: Uint8Array): number {
    return this.exports.scanKey(...this.toScratch(line));
  }

  /** `key` includes the space after it. */
  series(key: Uint8Array): { readonly series: KernelSeries; readonly verdict: number } {
    const series = this.exports.seriesOf(...this.toScratch(key));
    return { series, verdict: this.exports.verdictOf(series) };
  }

  measurementOf(series: KernelSeries): string {
    return this.measurementName(this.exports.measurementOf(series));
  }

  addRow(series: KernelSeries, fields: readonly PlainField[], time: Timestamp): void {
    for (const { name, type, value } of fields) {
      const field = this.exports.fieldOf(series, ...this.toScratch(Buffer.from(`${name}=`)));
      const bits =
        typeof value === 'string' ? this.strings.push(value) - 1 : type === FLOAT ? bitsOf(Number(value)) : value;
      this.exports.addCell(field, type, BigInt(bits));
    }
    this.exports.commitRow(series, time);
  }

  /** The staged rows as a batch, or undefined if there are none. `kernel/layout.ts` describes the block read here. */
  finish(version: Version): Batch | undefined {
    const address = this.exports.layOutBatch();
    if (address === 0) return undefined;
    const copy = Buffer.allocUnsafe(this.bytes.readUInt32LE(address));
    copy.set(this.bytes.subarray(address, address + copy.length));
    const block = copy.buffer;
    let position = 0;
    const next = (): number => copy.readUInt32LE(4 * ++position);
    const nextOffset = (): number => copy.byteOffset + next();

    const keyCount = next();
    const hashes = new Uint32Array(block, nextOffset(), keyCount);
    const offsets = new Uint32Array(block, nextOffset(), keyCount + 1);
    const series: SeriesKeys = { bytes: new Uint8Array(block, nextOffset(), offsets[keyCount]), offsets, hashes };
    const tables: (Table & { readonly columns: Column[] })[] = [];
    for (let left = next(); left > 0; left--) {
      const measurement = this.measurementName(next());
      const rowCount = next();
      const series = new Uint32Array(block, nextOffset(), rowCount);
      const times = new BigInt64Array(block, nextOffset(), rowCount);
      tables.push({ measurement, series, times, versions: undefined, columns: [] });
    }
    for (let left = next(); left > 0; left--) {
      const table = tables[next()];
      const field = { name: this.nameOf(next(), withoutEquals), type: FIELD_TYPES[next()] };
      const [isWide, count, rowsOffset] = [next() === 1, next(), nextOffset()];
      const rows = count === table.series.length ? undefined : new Uint32Array(block, rowsOffset, count);
      table.columns.push({ field, rows, values: this.valuesAt(block, nextOffset(), count, field.type, isWide) });
    }
    this.strings = [];
    return { versions: [version], series, tables };
  }

  /** The kernel's memory. Growing it empties every earlier view. */
  private get bytes(): Buffer {
    if (this.view.length === 0) this.view = Buffer.from(this.exports.memory.buffer);
    return this.view;
  }

  private toScratch(bytes: Uint8Array): [start: number, end: number] {
    const start = this.exports.reserveScratch(bytes.length);
    this.bytes.set(bytes, start);
    return [start, start + bytes.length];
  }

  private valuesAt(block: ArrayBuffer, offset: number, count: number, type: FieldType, isWide: boolean): Values {
    if (isWide)
      return type === 'unsigned' ? new BigUint64Array(block, offset, count) : new BigInt64Array(block, offset, count);
    if (type !== 'string') return new Float64Array(block, offset, count);
    const spans = new Uint32Array(block, offset, count * 2);
    return Array.from({ length: count }, (_, i) => {
      const [start, end] = [spans[2 * i], spans[2 * i + 1]];
      return end === 0 ? this.strings[start] : unescapeString(this.bytes.toString('utf8', start, end));
    });
  }

  private measurementName(measurement: number): string {
    return this.nameOf(measurement, unescapeMeasurement);
  }

  private nameOf(spelling: number, toName: (text: string) => string): string {
    let name = this.names.get(spelling);
    if (name === undefined) {
      name = toName(
        this.bytes.toString('utf8', this.exports.spellingStart(spelling), this.exports.spellingEnd(spelling)),
      );
      this.names.set(spelling, name);
    }
    return name;
  }
}

function withoutEquals(spelling: string): string {
  return spelling.slice(0, -1);
}

function bitsOf(float: number): bigint {
  return new BigInt64Array(Float64Array.of(float).buffer)[0];
}
