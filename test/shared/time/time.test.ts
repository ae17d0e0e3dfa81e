import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, formatGoDuration, parseDuration } from '../../../shared/time/duration.ts';
import { MAX_TIME, MIN_TIME } from '../../../shared/time/range.ts';
import { formatRfc3339, parseRfc3339 } from '../../../shared/time/rfc3339.ts';

test.each([
  [1700000000123456789n, 0, '2023-11-14T22:13:20.123456789Z'],
  [-1n, 0, '1969-12-31T23:59:59.999999999Z'],
  [500_000_000n, -12_600, '1969-12-31T20:30:00.5-03:30'],
  [MIN_TIME, 0, '1677-09-21T00:12:43.145224194Z'],
])('%d at offset %d is %s', (time, offset, text) => {
  expect(formatRfc3339(time, offset)).toBe(text);
  expect(parseRfc3339(text)).toBe(time);
});

test.each(['2023-02-30T00:00:00Z', '2023-01-01T24:00:00Z', '2023-01-01 00:00:00Z', '2023-01-01T00:00:00'])(
  '%s is no time',
  (text) => expect(parseRfc3339(text)).toBeUndefined(),
);

test.each([
  [0n, '0s', '0s'],
  [1500n, '1500ns', '1.5µs'],
  [3_660_000_000_000n, '61m', '1h1m0s'],
  [604_800_000_000_000n, '1w', '168h0m0s'],
])('%d ns prints as %s, and as %s in Go', (ns, short, go) => {
  expect([formatDuration(ns), formatGoDuration(ns)]).toEqual([short, go]);
});

test.each(['', '10', '1x', '1h 2m', '-1s', 's'])('%j is no duration', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

test('times and durations parse back from their text', () => {
  fc.assert(
    fc.property(fc.bigInt(MIN_TIME, MAX_TIME), fc.bigInt(0n, MAX_TIME), (time, ns) => {
      expect(parseRfc3339(formatRfc3339(time))).toBe(time);
      expect([parseDuration(formatDuration(ns)), parseDuration(formatGoDuration(ns))]).toEqual([ns, ns]);
    }),
    { seed: 1 },
  );
});
