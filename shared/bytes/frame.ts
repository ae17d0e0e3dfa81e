import { crc32 } from 'node:zlib';
import { FormatError } from './format-error.ts';
import { compress, decompress } from './lz4.ts';
import { asBuffer } from './view.ts';

/** One kind of record. The layout is in docs/formats/frame.md. */
export interface FrameFormat {
  /** For error messages, such as `batch`. */
  readonly name: string;
  /** Four ASCII characters. */
  readonly magic: string;
  readonly version: number;
  /** The largest payload, before compression. */
  readonly maxBytes: number;
  /** Whether payloads are worth trying LZ4 on. */
  readonly compress?: boolean;
}

export const FRAME_HEADER_BYTES = 16;

const VERSION_OFFSET = 4;
const FLAGS_OFFSET = 6;
const LENGTH_OFFSET = 8;
const CHECKSUM_OFFSET = 12;
const LZ4_FLAG = 1;
const MIN_COMPRESSED_BYTES = 512;

export function encodeFrame(format: FrameFormat, payload: Uint8Array): Uint8Array {
  checkSize(format, payload.length);
  const packed = format.compress && payload.length >= MIN_COMPRESSED_BYTES ? compress(payload) : payload;
  const body = packed.length < payload.length ? packed : payload;
  const frame = Buffer.allocUnsafe(FRAME_HEADER_BYTES + body.length);
  frame.write(format.magic, 0, VERSION_OFFSET, 'latin1');
  frame.writeUInt16LE(format.version, VERSION_OFFSET);
  frame.writeUInt16LE(body === payload ? 0 : LZ4_FLAG, FLAGS_OFFSET);
  frame.writeUInt32LE(body.length, LENGTH_OFFSET);
  frame.set(body, FRAME_HEADER_BYTES);
  frame.writeUInt32LE(checksumOf(frame), CHECKSUM_OFFSET);
  return frame;
}

/** The payload of `bytes`, which must be exactly one frame. It may share their memory. */
export function decodeFrame(format: FrameFormat, bytes: Uint8Array): Uint8Array {
  const { payload, end } = readFrame(format, bytes, 0);
  if (end < bytes.length) throw new FormatError('trailing', `${bytes.length - end} bytes follow the ${format.name}`);
  return payload;
}

/** The payload of the frame at `offset`, and where the frame ends. */
export function readFrame(
  format: FrameFormat,
  bytes: Uint8Array,
  offset: number,
): { payload: Uint8Array; end: number } {
  const frame = checkFrame(format, bytes, offset);
  const body = frame.subarray(FRAME_HEADER_BYTES);
  const isCompressed = frame.readUInt16LE(FLAGS_OFFSET) === LZ4_FLAG;
  return { payload: isCompressed ? decompress(body, format.maxBytes) : body, end: offset + frame.length };
}

/** The whole frame at `offset`, verified but not decompressed. */
export function checkFrame(format: FrameFormat, bytes: Uint8Array, offset: number): Buffer {
  const size = frameSize(format, bytes, offset);
  if (offset + size > bytes.length) {
    throw new FormatError('short', `the ${format.name} ends after ${bytes.length - offset} of its ${size} bytes`);
  }
  const frame = asBuffer(bytes).subarray(offset, offset + size);
  // The checksum comes first, so that a flipped bit is not mistaken for a newer format.
  if (checksumOf(frame) !== frame.readUInt32LE(CHECKSUM_OFFSET)) {
    throw new FormatError('checksum', `the ${format.name} fails its checksum`);
  }
  const version = frame.readUInt16LE(VERSION_OFFSET);
  if (version !== format.version) {
    throw new FormatError(
      'version',
      `the ${format.name} has format version ${version}, and this release reads version ${format.version}`,
    );
  }
  const flags = frame.readUInt16LE(FLAGS_OFFSET);
  if (flags > LZ4_FLAG) throw new FormatError('version', `the ${format.name} has the unknown flags ${flags}`);
  return frame;
}

/** The size, header included, that the frame at `offset` declares. Needs only its header. */
function frameSize(format: FrameFormat, bytes: Uint8Array, offset: number): number {
  if (offset + FRAME_HEADER_BYTES > bytes.length) {
    throw new FormatError('short', `the ${format.name} ends inside its header`);
  }
  const buffer = asBuffer(bytes);
  const magic = buffer.toString('latin1', offset, offset + VERSION_OFFSET);
  if (magic !== format.magic) {
    throw new FormatError(
      'type',
      `expected the ${format.name} marker "${format.magic}", found ${JSON.stringify(magic)}`,
    );
  }
  const length = buffer.readUInt32LE(offset + LENGTH_OFFSET);
  checkSize(format, length);
  return FRAME_HEADER_BYTES + length;
}

function checkSize(format: FrameFormat, length: number): void {
  if (length > format.maxBytes) {
    throw new FormatError('size', `the ${format.name} has ${length} bytes, above the limit of ${format.maxBytes}`);
  }
}

function checksumOf(frame: Buffer): number {
  const header = crc32(frame.subarray(0, CHECKSUM_OFFSET));
  // zlib may take an empty buffer as a request for the initial value, and forget `header`.
  return frame.length === FRAME_HEADER_BYTES ? header : crc32(frame.subarray(FRAME_HEADER_BYTES), header);
}
