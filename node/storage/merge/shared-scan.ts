import type { TimeRange, Timestamp } from '../../../shared/time/range.ts';
import type { Layer } from './layers.ts';
import { SeriesScan } from './scan.ts';
import type { Window } from './window.ts';

/** Windows hold what they have decoded, so this bounds the memory of a scan. */
const REMEMBERED_WINDOWS = 4;

/** A scan that the cursors of several fields follow together. Those that fall behind go on in a scan of their own. */
export class SharedScan {
  private readonly scan: SeriesScan;
  private readonly recent: Window[] = [];
  /** For each window so far, its far edge, inclusive. */
  private readonly ends: Timestamp[] = [];
  private isDone = false;
  private resumed: { readonly position: number; readonly scan: SharedScan } | undefined;

  constructor(
    private readonly layers: readonly Layer[],
    private readonly series: number,
    private readonly range: TimeRange,
    private readonly descending: boolean,
  ) {
    this.scan = new SeriesScan(layers, series, range, descending);
  }

  canBeJoined(series: number, { start, end }: TimeRange, descending: boolean): boolean {
    const isSame = series === this.series && descending === this.descending;
    return isSame && start === this.range.start && end === this.range.end && this.remembers(0);
  }

  remembers(position: number): boolean {
    return position >= this.ends.length - REMEMBERED_WINDOWS;
  }

  /** `position` is one that it remembers, or the next. */
  window(position: number): Window | undefined {
    if (position < this.ends.length) return this.recent[position % REMEMBERED_WINDOWS];
    const window = this.isDone ? undefined : this.scan.next();
    this.isDone = window === undefined;
    if (window === undefined) return undefined;
    this.recent[position % REMEMBERED_WINDOWS] = window;
    this.ends.push(this.descending ? window.first : window.last);
    return window;
  }

  /** A scan whose position 0 takes up where `position` was. Cursors that fell behind together get the same one. */
  resumeAt(position: number): SharedScan {
    if (this.resumed?.position === position && this.resumed.scan.remembers(0)) return this.resumed.scan;
    const passed = this.ends[position - 1];
    const edge = position === 0 ? {} : this.descending ? { end: passed } : { start: passed + 1n };
    const scan = new SharedScan(this.layers, this.series, { ...this.range, ...edge }, this.descending);
    this.resumed = { position, scan };
    return scan;
  }
}
