/** The bytes of a queue's segment files, as specified in docs/formats/handoff.md. */
import { BATCH_FORMAT } from '../../../shared/batch/codec.ts';
import { FormatError } from '../../../shared/bytes/format-error.ts';
import {
  checkFrame,
  decodeFrame,
  encodeFrame,
  FRAME_HEADER_BYTES,
  type FrameFormat,
  readFrame,
} from '../../../shared/bytes/frame.ts';
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { asBuffer } from '../../../shared/bytes/view.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';

const CURSOR_FORMAT: FrameFormat = { name: 'handoff cursor', magic: 'TMHQ', version: 1, maxBytes: 4 };
const LABEL_FORMAT: FrameFormat = { name: 'hint label', magic: 'TMHL', version: 1, maxBytes: 16 };

export const CURSOR_BYTES = FRAME_HEADER_BYTES + CURSOR_FORMAT.maxBytes;
export const LABEL_BYTES = FRAME_HEADER_BYTES + LABEL_FORMAT.maxBytes;

/** A write that an owner has yet to store. */
export interface Hint {
  readonly queuedAtMicros: number;
  readonly rows: number;
  /** The encoded batch. */
  readonly frame: Uint8Array;
}

export function sizeOfHint(hint: Hint): number {
  return LABEL_BYTES + hint.frame.length;
}

export function sizeOfHints(hints: readonly Hint[]): number {
  return hints.reduce((sum, hint) => sum + sizeOfHint(hint), 0);
}

/** The start of a segment: the offset of its first hint that has not been delivered. */
export function encodeCursor(offset: number): Uint8Array {
  const writer = new ByteWriter(CURSOR_FORMAT.maxBytes);
  writer.uint32(offset);
  return encodeFrame(CURSOR_FORMAT, writer.view());
}

export function decodeCursor(bytes: Uint8Array): number {
  return new ByteReader(decodeFrame(CURSOR_FORMAT, bytes)).uint32();
}

/** A label, then the batch as it is. */
export function encodeHint({ queuedAtMicros, rows, frame }: Hint): Uint8Array[] {
  const writer = new ByteWriter(LABEL_FORMAT.maxBytes);
  writer.int64(BigInt(queuedAtMicros));
  writer.uint32(rows);
  writer.uint32(frame.length);
  return [encodeFrame(LABEL_FORMAT, writer.view()), frame];
}

export type Decoded =
  | { readonly kind: 'hint'; readonly hint: Hint }
  /** `bytes` end inside a hint that takes `sizeBytes` in all. */
  | { readonly kind: 'incomplete'; readonly sizeBytes: number }
  | { readonly kind: 'damaged'; readonly reason: string };

/** The hint at `offset`, which shares the memory of `bytes`. */
export function decodeHint(bytes: Uint8Array, offset: number): Decoded {
  if (offset + LABEL_BYTES > bytes.length) return { kind: 'incomplete', sizeBytes: LABEL_BYTES };
  try {
    const label = new ByteReader(readFrame(LABEL_FORMAT, bytes, offset).payload);
    const queuedAtMicros = Number(label.int64());
    const rows = label.uint32();
    const sizeBytes = LABEL_BYTES + label.uint32();
    if (offset + sizeBytes > bytes.length) return { kind: 'incomplete', sizeBytes };
    const frame = bytes.subarray(offset + LABEL_BYTES, offset + sizeBytes);
    checkFrame(BATCH_FORMAT, frame, 0);
    return { kind: 'hint', hint: { queuedAtMicros, rows, frame } };
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    return { kind: 'damaged', reason: error.message };
  }
}

/** The offset of the first sound hint after the damaged one that `bytes` begin with; their length if there is none. */
export function findSoundHint(bytes: Uint8Array): number {
  const buffer = asBuffer(bytes);
  let offset = 0;
  do offset = buffer.indexOf(LABEL_FORMAT.magic, offset + 1, 'latin1');
  while (offset > 0 && decodeHint(bytes, offset).kind !== 'hint');
  return offset > 0 ? offset : bytes.length;
}
