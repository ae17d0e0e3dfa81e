/** A copy of an index's arrays, which loads several times faster than the index can be built. It is only ever a cache. */
import { crc32 } from 'node:zlib';
import { FormatError } from '../../../shared/bytes/format-error.ts';
import { encodeFrame, type FrameFormat, readFrame } from '../../../shared/bytes/frame.ts';
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { asBuffer } from '../../../shared/bytes/view.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { Disk } from '../../../shared/host/disk.ts';
import { newChunk } from '../memory/chunks.ts';
import type { SeriesIndex } from './series-index.ts';

/** The version must rise with any change to the layout of the index's arrays, or to `hashPart`. */
const HEADER: FrameFormat = { name: 'index header', magic: 'TMIX', version: 1, maxBytes: 1 << 19 };

/** Nothing may change the index meanwhile. The file is not synced: a torn one fails its checksums. */
export async function saveIndex(disk: Disk, path: string, index: SeriesIndex): Promise<void> {
  const sections = index.sections().map((arrays) => arrays.map(asBuffer));
  const header = new ByteWriter();
  for (const arrays of sections) {
    header.varint(arrays.length);
    for (const bytes of arrays) {
      header.varint(bytes.length);
      header.uint32(crc32(bytes));
    }
  }
  const file = await disk.open(path, 'create');
  try {
    await file.write([encodeFrame(HEADER, header.view()), ...sections.flat()], 0);
  } finally {
    await file.close();
  }
}

/** Fills an empty index, all of whose series are then dead. If it throws, the index is untouched. */
export async function loadIndex(disk: Disk, path: string, index: SeriesIndex): Promise<void> {
  const file = await disk.open(path, 'read');
  try {
    const start = Buffer.allocUnsafe(2 * HEADER.maxBytes);
    const { payload, end } = readFrame(HEADER, start.subarray(0, await file.read(start, 0)), 0);
    const sections: ArrayBufferLike[][] = [];
    for (let header = new ByteReader(payload), position = end; header.remaining > 0; ) {
      const buffers: ArrayBufferLike[] = [];
      for (let left = header.varint(); left > 0; left--) {
        const bytes = new Uint8Array(newChunk(header.varint()));
        const isWhole = (await file.read(bytes, position)) === bytes.length;
        if (header.uint32() !== crc32(bytes) || !isWhole) throw new FormatError('checksum', 'the index is damaged');
        position += bytes.length;
        buffers.push(bytes.buffer);
      }
      sections.push(buffers);
    }
    index.restore(sections);
  } finally {
    await file.close();
  }
}
