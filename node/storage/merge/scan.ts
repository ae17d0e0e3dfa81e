import type { TimeRange, Timestamp } from '../../../shared/time/range.ts';
import { compareVersions } from '../../../shared/version.ts';
import { includes } from '../series/sets.ts';
import type { Layer } from './layers.ts';
import type { BlockList, Extent, Mask, SourceBlock } from './source.ts';
import { type Part, Window } from './window.ts';

/** Walks one series through all layers, in windows that never overlap. It reads a layer only once it gets there. */
export class SeriesScan {
  private readonly cursors: LayerCursor[] = [];
  /** What is left to scan, inclusive. */
  private first: Timestamp;
  private last: Timestamp;

  constructor(
    layers: readonly Layer[],
    series: number,
    range: TimeRange,
    private readonly descending: boolean,
  ) {
    this.first = range.start;
    this.last = range.end - 1n;
    for (const layer of layers) {
      const { extent } = layer.source;
      if (extent === undefined || extent.firstTime > this.last || extent.lastTime < this.first) continue;
      if (layer.source.has(series)) this.cursors.push(new LayerCursor(layer, extent, series, range, descending));
    }
  }

  /** A window ends where the first of its blocks does, so it never needs two blocks of one layer. */
  next(): Window | undefined {
    let { first, last } = this;
    if (first > last) return undefined;
    const count = this.cursors.length;
    let found: LayerCursor | undefined;
    let foundCount = 0;
    // Newer layers tend to hold later times, so this order narrows the window before it reaches distant layers.
    for (let i = 0; i < count; i++) {
      const cursor = this.cursors[this.descending ? count - 1 - i : i];
      if (!cursor.seek(first, last)) continue;
      found = cursor;
      foundCount++;
      if (this.descending && cursor.firstTime > first) first = cursor.firstTime;
      if (!this.descending && cursor.lastTime < last) last = cursor.lastTime;
    }
    if (found === undefined) return undefined;
    const parts = foundCount === 1 ? [found.part()] : this.partsWithin(first, last);
    if (this.descending) this.last = first - 1n;
    else this.first = last + 1n;
    return new Window(parts, first, last);
  }

  private partsWithin(first: Timestamp, last: Timestamp): Part[] {
    return this.cursors.filter((cursor) => cursor.seek(first, last)).map((cursor) => cursor.part());
  }
}

class LayerCursor {
  /** The bounds of the current block; before the first, those of the whole source. */
  firstTime: Timestamp;
  lastTime: Timestamp;
  private readonly masks: readonly Mask[];
  private list: BlockList | undefined;
  private index = 0;
  private block: SourceBlock | undefined;
  private isDone: boolean;

  constructor(
    private readonly layer: Layer,
    private readonly extent: Extent,
    private readonly series: number,
    private readonly range: TimeRange,
    private readonly descending: boolean,
  ) {
    this.firstTime = extent.firstTime;
    this.lastTime = extent.lastTime;
    this.masks = layer.masks.length === 0 ? layer.masks : layer.masks.filter((mask) => includes(mask.series, series));
    this.isDone = this.isWhollyHidden();
  }

  /** Moves past the blocks that the scan has left behind, and says whether the next reaches into `[first, last]`. */
  seek(first: Timestamp, last: Timestamp): boolean {
    while (!this.isDone) {
      if (this.descending ? this.lastTime < first : this.firstTime > last) return false;
      if (this.list === undefined) this.open(first, last);
      else if ((this.descending ? this.firstTime > last : this.lastTime < first) || this.isWhollyHidden()) {
        this.moveTo(this.list, this.index + (this.descending ? -1 : 1));
      } else return true;
    }
    return false;
  }

  part(): Part {
    this.block ??= (this.list as BlockList).block(this.index, this.firstTime, this.lastTime);
    const masks =
      this.masks.length === 0
        ? this.masks
        : this.masks.filter(({ range }) => range.start <= this.lastTime && this.firstTime < range.end);
    return { block: this.block, layer: this.layer, masks };
  }

  private open(first: Timestamp, last: Timestamp): void {
    const list = this.layer.source.blocks(this.series, this.range);
    let low = 0;
    let high = list.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.descending ? list.firstTime(middle) <= last : list.lastTime(middle) < first) low = middle + 1;
      else high = middle;
    }
    this.list = list;
    this.moveTo(list, this.descending ? low - 1 : low);
  }

  private moveTo(list: BlockList, index: number): void {
    this.index = index;
    this.block = undefined;
    this.isDone = index < 0 || index >= list.length;
    if (this.isDone) return;
    this.firstTime = list.firstTime(index);
    this.lastTime = list.lastTime(index);
  }

  private isWhollyHidden(): boolean {
    for (const { range, version } of this.masks) {
      const isCovered = range.start <= this.firstTime && this.lastTime < range.end;
      if (isCovered && compareVersions(this.extent.highestVersion, version) < 0) return true;
    }
    return false;
  }
}
