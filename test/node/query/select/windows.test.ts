import fc from 'fast-check';
import { expect, test } from 'vitest';
import { windowAt } from '../../../../node/query/select/windows.ts';
import { DAY, HOUR, MINUTE } from '../../../../shared/time/duration.ts';
import { containsTime, MAX_TIME, MIN_TIME } from '../../../../shared/time/range.ts';

const at = (text: string): bigint => BigInt(Date.parse(text)) * 1_000_000n;

const CLOCK_CHANGES = [
  ['America/New_York', '2021-03-14T07:00Z'],
  ['America/New_York', '2021-11-07T06:00Z'],
  ['Europe/Berlin', '2021-10-31T01:00Z'],
  ['America/Sao_Paulo', '2017-10-15T03:00Z'],
  ['America/Sao_Paulo', '2018-02-18T02:00Z'],
  ['Australia/Lord_Howe', '2021-04-03T15:00Z'],
  ['Pacific/Apia', '2011-12-30T10:00Z'],
] as const;

test('windows tile time across a clock change, whatever their length and offset', () => {
  const anyMinutes = fc.constantFrom(10n, 17n, 30n, 60n, 90n, 120n, 300n, 1440n, 10_080n);
  fc.assert(
    fc.property(
      fc.constantFrom(...CLOCK_CHANGES),
      anyMinutes,
      fc.constantFrom(0n, 5n, -7n),
      fc.bigInt(-300n, 300n),
      ([timeZone, change], minutes, offsetMinutes, percent) => {
        const interval = { durationNs: minutes * MINUTE, offsetNs: offsetMinutes * MINUTE, timeZone };
        const time = at(change) + (interval.durationNs * percent) / 100n;
        const window = windowAt(interval, time);
        expect(containsTime(window, time)).toBe(true);
        expect(windowAt(interval, window.start)).toEqual(window);
        expect(windowAt(interval, window.end - 1n)).toEqual(window);
        expect(windowAt(interval, window.end).start).toBe(window.end);
      },
    ),
    { seed: 1, numRuns: 3000 },
  );
});

test('a day lasts 23 or 25 hours when the clocks change', () => {
  const days = { durationNs: DAY, offsetNs: 0n, timeZone: 'America/New_York' };
  const [spring, autumn] = [at('2021-03-14T05:00Z'), at('2021-11-07T04:00Z')];
  expect(windowAt(days, spring + 12n * HOUR)).toEqual({ start: spring, end: spring + 23n * HOUR });
  expect(windowAt(days, autumn + 24n * HOUR)).toEqual({ start: autumn, end: autumn + 25n * HOUR });
});

test('the first and last windows stop at the ends of time', () => {
  const days = { durationNs: DAY, offsetNs: HOUR };
  expect(windowAt(days, MIN_TIME).start).toBe(MIN_TIME);
  expect(windowAt(days, MAX_TIME).end).toBe(MAX_TIME + 1n);
});
