import type { BatchBuilder } from '../../../../shared/batch/builder.ts';
import { SECOND } from '../../../../shared/time/duration.ts';
import { ALL_TIME, containsTime, type Timestamp } from '../../../../shared/time/range.ts';
import { addSample, parseDecimal, rememberingLast, type Series, SeriesCache, seriesOf } from '../series.ts';
import type { Templates } from './template.ts';

/** A value that collectors send routinely, and so is counted apart from mistakes. */
export const NOT_A_NUMBER = 'the value is NaN';

/** Reads lines of `name value [seconds]`. */
export class GraphiteParser {
  private readonly cache = new SeriesCache();
  private readonly timeOf = rememberingLast(parseTime);

  constructor(
    private readonly templates: Templates,
    private readonly now: () => Timestamp,
  ) {}

  /** Adds the line's point to `builder`, or returns what is wrong with it. */
  parse(words: readonly string[], builder: BatchBuilder): string | undefined {
    if (words.length < 2 || words.length > 3) return 'expected a name, a value and perhaps a time';
    const [name, valueText, timeText = '-1'] = words;
    const value = parseDecimal(valueText);
    if (!Number.isFinite(value))
      return /^[+-]?nan$/i.test(valueText) ? NOT_A_NUMBER : 'the value is not a finite number';
    const time = this.timeOf(timeText);
    if (time === undefined) return 'the time is not a number of seconds between the years 1678 and 2262';
    const series = this.cache.get(name, () => this.resolve(name));
    if (typeof series === 'string') return series;
    addSample(builder, series, time === 'now' ? this.now() : time, [value]);
    return undefined;
  }

  private resolve(name: string): Series | string {
    const metric = this.templates.apply(name);
    return seriesOf(metric, [metric.field]);
  }
}

/** The fraction is rounded as InfluxDB rounds it, so that a point sent to both lands on the same nanosecond. */
function parseTime(text: string): Timestamp | 'now' | undefined {
  const seconds = parseDecimal(text);
  if (seconds === -1) return 'now';
  if (!Number.isFinite(seconds)) return undefined;
  const whole = Math.floor(seconds);
  const time = BigInt(whole) * SECOND + BigInt(Math.trunc((seconds - whole) * 1e9));
  return containsTime(ALL_TIME, time) ? time : undefined;
}
