import { compressSync, uncompressSync } from 'lz4-napi';
import { FormatError } from './format-error.ts';
import { asBuffer } from './view.ts';

/** The original size as a uint32, then one LZ4 block. */
export function compress(bytes: Uint8Array): Uint8Array {
  return compressSync(asBuffer(bytes));
}

/** Refuses a declared size above `maxBytes` before allocating it. */
export function decompress(bytes: Uint8Array, maxBytes: number): Uint8Array {
  if (bytes.length < 4) throw new FormatError('short', 'compressed data ends inside its size');
  const declared = asBuffer(bytes).readUInt32LE(0);
  if (declared > maxBytes) {
    throw new FormatError('size', `compressed data declares ${declared} bytes, above the limit of ${maxBytes}`);
  }
  try {
    return uncompressSync(bytes);
  } catch (cause) {
    throw new FormatError('malformed', 'compressed data is not valid LZ4', { cause });
  }
}
