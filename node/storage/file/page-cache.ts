import { PAGE_BYTES } from './format.ts';

/** What a file keeps of one cached page. The cache empties `bytes` to evict it. */
export interface CachedPage {
  bytes: Buffer | undefined;
  wasUsed: boolean;
}

/** Bounds the verified pages that all open files keep, evicting by the clock algorithm. */
export class PageCache {
  readonly counts = { hits: 0, misses: 0, readBytes: 0 };
  private readonly pages: CachedPage[] = [];
  private readonly capacity: number;
  private hand = 0;

  constructor(capacityBytes: number) {
    this.capacity = Math.max(1, Math.floor(capacityBytes / PAGE_BYTES));
  }

  get sizeBytes(): number {
    return this.pages.reduce((sum, page) => sum + (page.bytes?.length ?? 0), 0);
  }

  /** Counts the hit or miss. */
  lookUp(page: CachedPage | undefined): Buffer | undefined {
    if (page?.bytes === undefined) {
      this.counts.misses++;
      return undefined;
    }
    this.counts.hits++;
    page.wasUsed = true;
    return page.bytes;
  }

  add(bytes: Buffer): CachedPage {
    const page = { bytes, wasUsed: false };
    this.counts.readBytes += bytes.length;
    if (this.pages.length < this.capacity) {
      this.pages.push(page);
      return page;
    }
    for (; this.pages[this.hand].wasUsed; this.hand = (this.hand + 1) % this.capacity) {
      this.pages[this.hand].wasUsed = false;
    }
    this.pages[this.hand].bytes = undefined;
    this.pages[this.hand] = page;
    this.hand = (this.hand + 1) % this.capacity;
    return page;
  }
}
