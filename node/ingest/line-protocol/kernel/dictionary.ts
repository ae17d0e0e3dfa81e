// What earlier lines taught about series keys and field names, so that a line that repeats them costs a comparison of
// bytes and no checking, sorting or decoding. Nothing here is ever freed: the caller replaces the whole kernel.
import { KEY_HAS_TIME_TAG, KEY_MALFORMED, KEY_NOT_UTF8, KEY_SOUND, MAX_KEY_BYTES } from '../constants';
import { isUtf8 } from './host';
import { hasTimeTag, isCanonical, measurementLength, scanKey, writeCanonicalKey } from './key';
import { PADDING_BYTES } from './region';
import { addSpelling, findSpelling, hashBytes, Spelling } from './spellings';

// A field's scope is the address of its measurement.
const SERIES_SCOPE: usize = 0;
const MEASUREMENT_SCOPE: usize = 1;

/** A key as a client spelled it, with the space after. */
@unmanaged
export class Series extends Spelling {
  verdict: i32 = KEY_MALFORMED;
  canonical: usize = 0;
  canonicalLength: usize = 0;
  canonicalHash: u32 = 0;
  measurement: Measurement = changetype<Measurement>(0);
  /** The series on the next line last time. Agents send their series in the same order again and again. */
  successor: Series | null = null;
  /** Its place among the keys of the batch being laid out, or -1. */
  batchIndex: i32 = -1;
}

/** Spelled as in a canonical key. */
@unmanaged
export class Measurement extends Spelling {
  /** Stands before the first field of a line, so that its `successor` is the field that came first last time. */
  lineStart: Field = new Field();
  // In the batch being laid out:
  tableIndex: i32 = -1;
  rowCount: u32 = 0;
  rowsWritten: u32 = 0;
  seriesOut: usize = 0;
  timesOut: usize = 0;
}

/** A field's name without escapes, and the `=` after. */
@unmanaged
export class Field extends Spelling {
  /** The field that followed it last time. */
  successor: Field | null = null;
  private firstColumn: Column | null = null;

  @inline
  column(type: i32): Column {
    const first = this.firstColumn;
    return first && first.type === type ? first : this.otherColumn(type);
  }

  private otherColumn(type: i32): Column {
    let column = this.firstColumn;
    while (column && column.type !== type) column = column.sibling;
    return column ? column : this.addColumn(type);
  }

  private addColumn(type: i32): Column {
    const column = new Column(this, type, this.firstColumn);
    this.firstColumn = column;
    return column;
  }
}

@unmanaged
export class Column {
  // In the batch being laid out:
  count: u32 = 0;
  lastCell: i32 = -1;
  isWide: bool = false;
  rowsOut: usize = 0;
  valuesOut: usize = 0;

  constructor(
    public field: Field,
    public type: i32,
    public sibling: Column | null,
  ) {}
}

/** The series spelled from `start` up to `end`, which is past the space after the key. */
export function seriesSpelled(start: usize, end: usize): Series {
  const known = findSpelling(SERIES_SCOPE, start, end);
  if (known) return changetype<Series>(known);
  const series = new Series();
  addSpelling(series, SERIES_SCOPE, start, end);
  const length = scanKey(start, end);
  if (length < 0 || length > MAX_KEY_BYTES) return series;
  series.verdict = !isText(start, end) ? KEY_NOT_UTF8 : hasTimeTag() ? KEY_HAS_TIME_TAG : KEY_SOUND;
  if (isCanonical()) {
    series.canonical = series.bytes;
    series.canonicalLength = length as usize;
  } else {
    series.canonical = heap.alloc((length as usize) + PADDING_BYTES);
    series.canonicalLength = writeCanonicalKey(series.canonical);
  }
  series.canonicalHash = hashBytes(series.canonical, series.canonical + series.canonicalLength, 0);
  series.measurement = measurementSpelled(series.canonical, series.canonical + measurementLength());
  return series;
}

/** The field spelled from `start` up to `end`, which is past the `=`; null if that is not UTF-8. */
export function fieldSpelled(measurement: Measurement, start: usize, end: usize): Field | null {
  const known = findSpelling(changetype<usize>(measurement), start, end);
  if (known) return changetype<Field>(known);
  if (!isText(start, end)) return null;
  const field = new Field();
  addSpelling(field, changetype<usize>(measurement), start, end);
  return field;
}

function measurementSpelled(start: usize, end: usize): Measurement {
  const known = findSpelling(MEASUREMENT_SCOPE, start, end);
  if (known) return changetype<Measurement>(known);
  const measurement = new Measurement();
  addSpelling(measurement, MEASUREMENT_SCOPE, start, end);
  return measurement;
}

/** Whether the bytes are UTF-8. Asks JavaScript only if they, or the few after them, are not all ASCII. */
function isText(start: usize, end: usize): bool {
  for (let at = start; at < end; at += 16) if (i8x16.bitmask(v128.load(at)) !== 0) return isUtf8(start, end);
  return true;
}
