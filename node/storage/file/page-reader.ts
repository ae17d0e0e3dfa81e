import { codeOf, messageOf } from '../../../shared/errors.ts';
import type { Disk, File } from '../../../shared/host/disk.ts';
import { DamagedFileError } from './damaged-file-error.ts';
import { CHECKSUM_BYTES, PAGE_BYTES, PAGE_CONTENT_BYTES, pageChecksum } from './format.ts';
import { type CachedPage, type PageCache, Stretch } from './page-cache.ts';

/** A file this small is read whole and closed, so that thousands of small shards hold no descriptors. */
const MAX_RESIDENT_BYTES = PAGE_BYTES;

/** Reads a file's content, which is its pages without their checksums. No byte is returned unverified. */
export class PageReader {
  readonly pageCount: number;
  readonly contentBytes: number;
  /** By page number. */
  private readonly cached: (CachedPage | undefined)[];

  private constructor(
    readonly path: string,
    readonly sizeBytes: number,
    private readonly file: File | Buffer,
    private readonly cache: PageCache,
  ) {
    this.pageCount = Math.ceil(sizeBytes / PAGE_BYTES);
    this.contentBytes = sizeBytes - this.pageCount * CHECKSUM_BYTES;
    this.cached = new Array(this.pageCount).fill(undefined);
  }

  static async open(disk: Disk, path: string, cache: PageCache): Promise<PageReader> {
    const file = await disk.open(path, 'read');
    let isKeptOpen = false;
    try {
      const sizeBytes = await file.size();
      isKeptOpen = sizeBytes > MAX_RESIDENT_BYTES;
      if (isKeptOpen) return new PageReader(path, sizeBytes, file, cache);
      return new PageReader(path, sizeBytes, readAt(file, path, 0, sizeBytes), cache);
    } finally {
      if (!isKeptOpen) await file.close();
    }
  }

  get holdsDescriptor(): boolean {
    return !Buffer.isBuffer(this.file);
  }

  /** The bytes are read-only and stay valid. Throws a `DamagedFileError`. */
  read(offset: number, length: number): Buffer {
    const around = this.around(offset, length);
    return around.bytes.subarray(offset - around.offset, offset - around.offset + length);
  }

  /** As `read`, but gives the whole page if they lie in one, which needs no new object. */
  around(offset: number, length: number): Stretch {
    if (offset < 0 || offset + length > this.contentBytes) {
      throw new DamagedFileError(this.path, `${length} bytes at offset ${offset} lie outside the file`);
    }
    let pageNumber = Math.floor(offset / PAGE_CONTENT_BYTES);
    const first = this.page(pageNumber);
    if (first.holds(offset, length)) return first;
    const bytes = Buffer.allocUnsafe(length);
    let filled = first.bytes.copy(bytes, 0, offset - first.offset);
    while (filled < length) filled += this.page(++pageNumber).bytes.copy(bytes, filled);
    return new Stretch(bytes, offset);
  }

  /** A page's content from the disk itself, past the cache. Throws a `DamagedFileError`. */
  verifyPage(pageNumber: number): Buffer {
    const position = pageNumber * PAGE_BYTES;
    const expectedBytes = Math.min(PAGE_BYTES, this.sizeBytes - position);
    const page = this.readRaw(position, expectedBytes);
    if (page.length < expectedBytes || page.length <= CHECKSUM_BYTES) {
      throw new DamagedFileError(this.path, `the file ends inside page ${pageNumber}`, pageNumber);
    }
    const content = page.subarray(0, -CHECKSUM_BYTES);
    if (pageChecksum(content, pageNumber) !== page.readUInt32LE(content.length)) {
      throw new DamagedFileError(this.path, `page ${pageNumber} fails its checksum`, pageNumber);
    }
    return content;
  }

  /** Unverified bytes, for a header that has a checksum of its own. Fewer than `length` at the end of the file. */
  readRaw(position: number, length: number): Buffer {
    if (Buffer.isBuffer(this.file)) return this.file.subarray(position, position + length);
    return readAt(this.file, this.path, position, length);
  }

  async close(): Promise<void> {
    for (const page of this.cached) if (page !== undefined) Object.assign(page, { content: undefined, wasUsed: false });
    if (!Buffer.isBuffer(this.file)) await this.file.close();
  }

  private page(pageNumber: number): Stretch {
    const known = this.cache.lookUp(this.cached[pageNumber]);
    if (known !== undefined) return known;
    const content = new Stretch(this.verifyPage(pageNumber), pageNumber * PAGE_CONTENT_BYTES);
    this.cached[pageNumber] = this.cache.add(content);
    return content;
  }
}

/** The system's error for a read names no file, so this adds the path. It keeps the code. */
function readAt(file: File, path: string, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length);
  try {
    return bytes.subarray(0, file.readSync(bytes, position));
  } catch (cause) {
    throw Object.assign(new Error(`${path}: ${messageOf(cause)}`, { cause }), { code: codeOf(cause) });
  }
}
