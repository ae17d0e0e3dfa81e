import { isUtf8 } from 'node:buffer';
import { asDataView, withCapacity } from '../../../shared/bytes/view.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import { hashKey, unescapeMeasurement } from '../../../shared/series/key.ts';
import { ByteTable, NOT_FOUND } from './byte-table.ts';
import { KeyScanner } from './key-scanner.ts';

/** Why a spelling of a key cannot be stored as it stands. */
export const KeyFlaw = { none: 0, malformed: 1, timeTag: 2, invalidUnicode: 3 } as const;

/** A field of one measurement. */
export interface FieldEntry {
  readonly name: string;
  /** Its spelling in `Dictionary.fieldSpellings`, with the `=`; NOT_FOUND until a line spells it without escapes. */
  spelling: number;
  /** The field that followed it last time. */
  next: FieldEntry | undefined;
  /** Its column in the batch under way, by type code; -1 where it has none. */
  readonly columns: number[];
}

export interface MeasurementEntry {
  readonly name: string;
  readonly fieldsByName: Map<string, FieldEntry>;
  readonly fieldsBySpelling: Map<number, FieldEntry>;
  /** Stands before the first field of a line, so that its `next` is the field that came first last time. */
  readonly lineStart: FieldEntry;
  /** Its table in the batch under way, or -1. */
  table: number;
}

/** A rough cost of the objects for one measurement or field, to bound the dictionary's size. */
const ENTRY_BYTES = 400;

/**
 * What earlier lines taught about series keys and field names, so that a line that repeats them costs a comparison of
 * bytes and no checking, sorting or decoding. A series is the number of its key's spelling.
 */
export class Dictionary {
  /** Keys as clients spelled them, with the space after. */
  readonly keySpellings = new ByteTable();
  readonly fieldSpellings = new ByteTable();
  readonly scanner = new KeyScanner();
  // By series:
  flaws = new Uint8Array(64);
  hashes = new Uint32Array(64);
  /** The series on the next line last time. Agents send their series in the same order again and again. */
  successors = new Int32Array(64);
  /** The place in the keys of the batch under way, or -1. */
  batchIndexes = new Int32Array(64);
  private measurementNumbers = new Int32Array(64);
  /** Where the key starts in `sortedKeys`; -1 if it was spelled in order. */
  private sortedOffsets = new Int32Array(64);

  private readonly sortedKeys = new ByteWriter();
  private readonly measurementSpellings = new ByteTable();
  private readonly measurements: MeasurementEntry[] = [];
  private entryCount = 0;

  get sizeBytes(): number {
    const spellings = this.keySpellings.sizeBytes + this.fieldSpellings.sizeBytes + this.measurementSpellings.sizeBytes;
    return spellings + this.sortedKeys.length + this.entryCount * ENTRY_BYTES;
  }

  /** The series spelled `bytes[start, end)`, which includes the space after the key. */
  series(bytes: Buffer, view: DataView, start: number, end: number): number {
    const known = this.keySpellings.count;
    const series = this.keySpellings.intern(bytes, view, start, end);
    if (series === known) this.learn(series, bytes, view, start, end);
    return series;
  }

  /** The series of a key that has been decoded and so has valid UTF-8. */
  seriesOfText(key: string): number {
    const bytes = Buffer.from(`${key} `);
    return this.series(bytes, asDataView(bytes), 0, bytes.length);
  }

  measurementOf(series: number): MeasurementEntry {
    return this.measurements[this.measurementNumbers[series]];
  }

  keyLength(series: number): number {
    return this.keySpellings.lengthOf(series) - 1;
  }

  canonicalKey(series: number): Uint8Array {
    const sortedOffset = this.sortedOffsets[series];
    const bytes = sortedOffset < 0 ? this.keySpellings.bytes : this.sortedKeys.buffer;
    const offset = sortedOffset < 0 ? this.keySpellings.offsets[series] : sortedOffset;
    return new Uint8Array(bytes.buffer, bytes.byteOffset + offset, this.keyLength(series));
  }

  /** The field spelled `bytes[start, end)`, which has no escapes and includes the `=`. */
  fieldSpelled(measurement: MeasurementEntry, bytes: Buffer, view: DataView, start: number, end: number): FieldEntry {
    const spelling = this.fieldSpellings.intern(bytes, view, start, end);
    let field = measurement.fieldsBySpelling.get(spelling);
    if (field === undefined) {
      field = this.fieldNamed(measurement, bytes.toString('utf8', start, end - 1));
      field.spelling = spelling;
      measurement.fieldsBySpelling.set(spelling, field);
    }
    return field;
  }

  fieldNamed(measurement: MeasurementEntry, name: string): FieldEntry {
    let field = measurement.fieldsByName.get(name);
    if (field === undefined) {
      field = this.newField(name);
      measurement.fieldsByName.set(name, field);
    }
    return field;
  }

  private learn(series: number, bytes: Buffer, view: DataView, start: number, end: number): void {
    this.reserve(series + 1);
    this.successors[series] = NOT_FOUND;
    this.batchIndexes[series] = -1;
    const { scanner } = this;
    if (scanner.scan(bytes, start, end) !== undefined) this.flaws[series] = KeyFlaw.malformed;
    else if (!isValidUtf8(bytes, start, end)) this.flaws[series] = KeyFlaw.invalidUnicode;
    else {
      this.flaws[series] = scanner.hasTimeTag() ? KeyFlaw.timeTag : KeyFlaw.none;
      this.measurementNumbers[series] = this.measurementSpelled(bytes, view, start, scanner.measurementEnd);
      this.sortedOffsets[series] = scanner.isSorted ? -1 : this.sortedKeys.length;
      if (!scanner.isSorted) scanner.writeSorted(this.sortedKeys);
      this.hashes[series] = hashKey(this.canonicalKey(series));
    }
  }

  /** A measurement has one spelling: an escape is needed wherever it is understood. */
  private measurementSpelled(bytes: Buffer, view: DataView, start: number, end: number): number {
    const number = this.measurementSpellings.intern(bytes, view, start, end);
    if (number === this.measurements.length) {
      this.measurements.push({
        name: unescapeMeasurement(bytes.toString('utf8', start, end)),
        fieldsByName: new Map(),
        fieldsBySpelling: new Map(),
        lineStart: this.newField(''),
        table: -1,
      });
    }
    return number;
  }

  private newField(name: string): FieldEntry {
    this.entryCount += 1 + Math.floor(name.length / ENTRY_BYTES);
    return { name, spelling: NOT_FOUND, next: undefined, columns: [-1, -1, -1, -1, -1] };
  }

  private reserve(count: number): void {
    if (count <= this.flaws.length) return;
    this.flaws = withCapacity(this.flaws, count);
    this.hashes = withCapacity(this.hashes, count);
    this.successors = withCapacity(this.successors, count);
    this.batchIndexes = withCapacity(this.batchIndexes, count);
    this.measurementNumbers = withCapacity(this.measurementNumbers, count);
    this.sortedOffsets = withCapacity(this.sortedOffsets, count);
  }
}

function isValidUtf8(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] >= 0x80) return isUtf8(bytes.subarray(start, end));
  return true;
}
