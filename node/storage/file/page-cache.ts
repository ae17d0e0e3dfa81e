import { asDataView } from '../../../shared/bytes/view.ts';
import { PAGE_BYTES } from './format.ts';

/** Verified content, and where in its file's content it starts. It is read-only and stays valid. */
export class Stretch {
  readonly view: DataView;

  constructor(
    readonly bytes: Buffer,
    readonly offset: number,
  ) {
    this.view = asDataView(bytes);
  }

  holds(offset: number, length: number): boolean {
    return offset >= this.offset && offset + length <= this.offset + this.bytes.length;
  }
}

/** What a file keeps of one cached page. The cache empties `content` to evict it. */
export interface CachedPage {
  content: Stretch | undefined;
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
    return this.pages.reduce((sum, page) => sum + (page.content?.bytes.length ?? 0), 0);
  }

  /** Counts the hit or miss. */
  lookUp(page: CachedPage | undefined): Stretch | undefined {
    if (page?.content === undefined) {
      this.counts.misses++;
      return undefined;
    }
    this.counts.hits++;
    page.wasUsed = true;
    return page.content;
  }

  add(content: Stretch): CachedPage {
    const page = { content, wasUsed: false };
    this.counts.readBytes += content.bytes.length;
    if (this.pages.length < this.capacity) {
      this.pages.push(page);
      return page;
    }
    for (; this.pages[this.hand].wasUsed; this.hand = (this.hand + 1) % this.capacity) {
      this.pages[this.hand].wasUsed = false;
    }
    this.pages[this.hand].content = undefined;
    this.pages[this.hand] = page;
    this.hand = (this.hand + 1) % this.capacity;
    return page;
  }
}
