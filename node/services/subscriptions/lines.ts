/** Spells a batch as line protocol again, for subscribers. */
import { type Batch, type Column, seriesKeyAt, type Table } from '../../../shared/batch/batch.ts';
import { asBuffer } from '../../../shared/bytes/view.ts';
import { spellFieldName, spellKey, spellValue, startsBlank } from '../../../shared/series/spelling.ts';
import { ReplyBuffer } from '../../http/reply/buffer.ts';
import { writeJsonFloat } from '../../http/reply/floats.ts';
import { BACKSLASH, COMMA, HASH, LOWER_I, NEWLINE, SPACE } from '../../ingest/line-protocol/constants.ts';

/** Takes a few milliseconds to spell. */
const PIECE_BYTES = 256 * 1024;
const FIRST_NON_ASCII = 0x80;

/** Whole lines, each with its newline. */
export interface Piece {
  readonly bytes: Buffer;
  /** Where each line ends. A string may hold a newline, so they cannot be found by looking. */
  readonly lineEnds: readonly number[];
}

interface ColumnCursor {
  readonly column: Column;
  readonly prefix: string;
  /** The index of the next value. */
  next: number;
}

/** The batch's rows in pieces, without those whose names line protocol cannot spell. */
export function* piecesOf(batch: Batch): Generator<Piece> {
  const keyOf = keySpeller(batch);
  let out = new ReplyBuffer();
  let lineEnds: number[] = [];
  for (const table of batch.tables) {
    const cursors = cursorsOf(table);
    for (let row = 0; row < table.times.length; row++) {
      if (writeLine(out, keyOf(table.series[row]), cursors, row, table.times[row])) lineEnds.push(out.length);
      if (out.length < PIECE_BYTES) continue;
      yield { bytes: out.take(), lineEnds };
      [out, lineEnds] = [new ReplyBuffer(), []];
    }
  }
  if (lineEnds.length > 0) yield { bytes: out.take(), lineEnds };
}

/** Nearly every key is already as line protocol has it, and needs no decoding. */
function keySpeller({ series }: Batch): (index: number) => Uint8Array | undefined {
  const all = asBuffer(series.bytes);
  const isPlain = !all.includes(BACKSLASH) && !all.includes(NEWLINE);
  return (index) => {
    const key = seriesKeyAt(series, index);
    if (isPlain && key[0] > HASH && key[0] < FIRST_NON_ASCII) return key;
    const spelling = spellKey(asBuffer(key).toString());
    return spelling === undefined ? undefined : Buffer.from(spelling);
  };
}

function cursorsOf({ columns }: Table): ColumnCursor[] {
  const blankLast = columns.toSorted((a, b) => Number(startsBlank(a.field.name)) - Number(startsBlank(b.field.name)));
  return blankLast.flatMap((column) => {
    const name = spellFieldName(column.field.name);
    return name === undefined ? [] : [{ column, prefix: `${name}=`, next: 0 }];
  });
}

/** False, with nothing written, if the row cannot be spelled. */
function writeLine(
  out: ReplyBuffer,
  key: Uint8Array | undefined,
  cursors: readonly ColumnCursor[],
  row: number,
  time: bigint,
): boolean {
  const lineStart = out.extend(key?.length ?? 0);
  if (key !== undefined) out.bytes.set(key, lineStart);
  let separator = SPACE;
  for (const cursor of cursors) {
    if (cursor.column.rows !== undefined && cursor.column.rows[cursor.next] !== row) continue;
    out.byte(separator);
    out.utf8(cursor.prefix);
    writeValue(out, cursor.column, cursor.next++);
    separator = COMMA;
  }
  if (key === undefined || separator === SPACE) {
    out.rewind(lineStart);
    return false;
  }
  out.byte(SPACE);
  out.ascii(String(time));
  out.byte(NEWLINE);
  return true;
}

function writeValue(out: ReplyBuffer, { field, values }: Column, index: number): void {
  const value = values[index];
  if (typeof value === 'number' && field.type === 'float') {
    writeJsonFloat(out, value);
  } else if (typeof value === 'number' && field.type === 'integer') {
    out.integer(value);
    out.byte(LOWER_I);
  } else {
    out.utf8(spellValue(field.type, value) ?? '');
  }
}
