import { MAX_TIME, type TimeRange, type Timestamp } from '../../../../shared/time/range.ts';
import { compareScalars } from '../frames/scalar.ts';
import { type Interval, windowAt } from '../windows.ts';

/** Numbers the windows that have points, in the order that they are met. */
export class WindowSlots {
  readonly starts: Timestamp[] = [];
  readonly ends: Timestamp[] = [];
  /** Made when first needed. As long as windows are met in order of time, it is not. */
  private slotsByStart: Map<Timestamp, number> | undefined;
  private slot = 0;

  constructor(
    private readonly interval: Interval | undefined,
    private readonly onNewWindow: () => void,
  ) {}

  /** Series usually pass through the same windows in the same order, so the last slot, the next and the first are tried. */
  slotAt(time: Timestamp): number {
    if (this.holds(this.slot, time)) return this.slot;
    if (this.holds(this.slot + 1, time)) return ++this.slot;
    this.slot = this.holds(0, time) ? 0 : this.find(time);
    return this.slot;
  }

  inOrder(): number[] {
    const { starts } = this;
    const slots = starts.map((_, slot) => slot);
    return this.slotsByStart === undefined ? slots : slots.sort((a, b) => compareScalars(starts[a], starts[b]));
  }

  private holds(slot: number, time: Timestamp): boolean {
    return slot < this.starts.length && time < this.ends[slot] && time >= this.starts[slot];
  }

  private find(time: Timestamp): number {
    const lastEnd = this.ends.at(-1);
    if (this.slotsByStart === undefined && (lastEnd === undefined || time >= lastEnd)) {
      return this.add(this.windowAfter(lastEnd, time));
    }
    this.slotsByStart ??= new Map(this.starts.map((start, slot) => [start, slot]));
    const window = windowAt(this.interval, time);
    return this.slotsByStart.get(window.start) ?? this.add(window);
  }

  /** Saves a division when the window is simply the next. */
  private windowAfter(start: Timestamp | undefined, time: Timestamp): TimeRange {
    const { interval } = this;
    if (start === undefined || interval === undefined || interval.timeZone !== undefined)
      return windowAt(interval, time);
    const end = start + interval.durationNs;
    return time < end && end <= MAX_TIME ? { start, end } : windowAt(interval, time);
  }

  private add({ start, end }: TimeRange): number {
    this.onNewWindow();
    this.slotsByStart?.set(start, this.starts.length);
    this.ends.push(end);
    return this.starts.push(start) - 1;
  }
}
