import { parseSeriesKey } from '../../../shared/series/key.ts';
import { COMMA, EQUALS, findSeparator, textAt } from '../series/key-bytes.ts';
import type { StorageSettings } from '../settings.ts';
import { FingerprintSet, fingerprint } from './fingerprints.ts';

/** The distinct series, measurements and tag values among some series keys, each of which is `key[start, end)`. */
export class Tally {
  readonly series = new FingerprintSet();
  readonly measurements = new FingerprintSet();
  /** The most values that any tag key has. */
  mostValues = 0;
  private readonly tags = new FingerprintSet();
  private readonly valuesByKey = new Map<number, number>();

  add(key: DataView, start: number, end: number): void {
    if (!this.series.add(fingerprint(key, start, end, 0))) return;
    let at = findSeparator(key, COMMA, start, end);
    const measurement = fingerprint(key, start, at, 0);
    this.measurements.add(measurement);
    while (at < end) {
      const tagStart = at + 1;
      at = findSeparator(key, COMMA, tagStart, end);
      if (!this.tags.add(fingerprint(key, tagStart, at, measurement))) continue;
      const tagKey = fingerprint(key, tagStart, findSeparator(key, EQUALS, tagStart, at), measurement);
      const values = (this.valuesByKey.get(tagKey) ?? 0) + 1;
      this.valuesByKey.set(tagKey, values);
      this.mostValues = Math.max(this.mostValues, values);
    }
  }

  /** Whether adding so many series could break a limit. */
  isNearLimits(moreSeries: number, settings: StorageSettings): boolean {
    const exceeds = (count: number, limit: number): boolean => limit > 0 && count + moreSeries > limit;
    return (
      exceeds(this.series.size, settings['max-series-per-database']) ||
      exceeds(this.mostValues, settings['max-values-per-tag'])
    );
  }

  /** Undefined if the series may be added. The reason is put into words only on demand, as most never are. */
  refusal(key: DataView, start: number, end: number, settings: StorageSettings): (() => string) | undefined {
    if (!this.isNearLimits(1, settings) || this.series.has(fingerprint(key, start, end, 0))) return undefined;
    const tagRefusal = this.tagRefusal(key, start, end, settings['max-values-per-tag']);
    const limit = settings['max-series-per-database'];
    if (tagRefusal !== undefined || limit === 0 || this.series.size < limit) return tagRefusal;
    return () => `max-series-per-database limit exceeded: (${limit}): series=${quote(textAt(key, start, end))}`;
  }

  private tagRefusal(key: DataView, start: number, end: number, limit: number): (() => string) | undefined {
    if (limit === 0 || this.mostValues < limit) return undefined;
    const nameEnd = findSeparator(key, COMMA, start, end);
    const measurement = fingerprint(key, start, nameEnd, 0);
    for (let at = nameEnd; at < end; ) {
      const tagStart = at + 1;
      const tagEnd = findSeparator(key, COMMA, tagStart, end);
      at = tagEnd;
      if (this.tags.has(fingerprint(key, tagStart, tagEnd, measurement))) continue;
      const tagKey = fingerprint(key, tagStart, findSeparator(key, EQUALS, tagStart, tagEnd), measurement);
      const values = this.valuesByKey.get(tagKey) ?? 0;
      if (values < limit) continue;
      return () => {
        const name = parseSeriesKey(`${textAt(key, start, nameEnd)},${textAt(key, tagStart, tagEnd)}`);
        const which = `measurement=${quote(name.measurement)} tag=${quote(name.tags[0].key)}`;
        return `max-values-per-tag limit exceeded (${values}/${limit}): ${which} value=${quote(name.tags[0].value)}`;
      };
    }
    return undefined;
  }
}

function quote(text: string): string {
  return JSON.stringify(text);
}
