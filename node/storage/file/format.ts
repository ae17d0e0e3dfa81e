/** The constants of the data file's layout, which docs/formats.md specifies. */
import { crc32 } from 'node:zlib';
import type { FrameFormat } from '../../../shared/bytes/frame.ts';

export const FILE_HEADER: FrameFormat = { name: 'data file', magic: 'TMDF', version: 1, maxBytes: 1024 };
export const FILE_FOOTER: FrameFormat = {
  name: 'data file footer',
  magic: 'TMFT',
  version: 1,
  maxBytes: 1 << 30,
  compress: true,
};
export const SERIES_GROUP: FrameFormat = {
  name: 'series group',
  magic: 'TMSG',
  version: 1,
  maxBytes: 1 << 30,
  compress: true,
};

/** Checksums belong to pages, so that tiny series share one and a narrow read of a wide block verifies little else. */
export const PAGE_BYTES = 16 * 1024;
export const CHECKSUM_BYTES = 4;
export const PAGE_CONTENT_BYTES = PAGE_BYTES - CHECKSUM_BYTES;

/** Offsets are 32 bits wide. */
export const MAX_CONTENT_BYTES = 2 ** 32 - 1;

/** A block's entry in its series' directory: first time, last time, offset. */
export const ENTRY_BYTES = 20;
export const ENTRY_LAST_TIME = 8;
export const ENTRY_OFFSET = 16;

export const VERSIONS_PER_GROUP = 4096;

/** Starts from the page's number, so that a page in the wrong place fails too. */
export function pageChecksum(content: Uint8Array, pageNumber: number): number {
  return crc32(content, pageNumber);
}

/** A stretch of a file's content. */
export interface Span {
  readonly offset: number;
  readonly length: number;
}
