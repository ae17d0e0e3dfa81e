import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { splitCondition } from '../../../node/influxql/condition.ts';
import { fold } from '../../../node/influxql/fold.ts';
import { parseExpression } from '../../../node/influxql/parser.ts';
import { printExpression } from '../../../node/influxql/print.ts';
import { toSeriesFilter } from '../../../node/influxql/series-filter.ts';
import { parseTimeLiteral } from '../../../node/influxql/time-literal.ts';
import { isTimeZone, zoneOffsetSeconds } from '../../../node/influxql/time-zone.ts';
import { compileFilter } from '../../../shared/series/filter.ts';
import { ALL_TIME } from '../../../shared/time/range.ts';

const at = (text: string): bigint => BigInt(Date.parse(text)) * 1_000_000n;
const NOW = at('2020-01-01T00:00:00Z');

describe('folding', () => {
  test.each([
    ['1 + 2 * 3', '7'],
    ['7 / 2', '3.500'],
    ['1 / 0', '0.000'],
    ['7 % 0', '0'],
    ['9223372036854775807 + 1', '-9223372036854775808'],
    ['9223372036854775808 + 1', '9223372036854775809'],
    ['-1 < 9223372036854775808', 'true'],
    ['6 & 3 | 8 ^ 1', '11'],
    ['1h + 30m', '90m'],
    ['1h * 2.9', '2h'],
    ['now() - 1d', "'2019-12-31T00:00:00Z'"],
    ["now() - '2019-12-25'", '1w'],
    ["'2020-01-01' = '2020-01-01T01:00:00+01:00'", 'true'],
    ["'a' + 'b' = 'ab'", 'true'],
    ['(f) + (1 + 1)', 'f + 2'],
    ['(a = 1 OR 1 > 2) AND true AND b = 2', '(a = 1) AND b = 2'],
    ['a = 1 OR 2 > 1', 'true'],
    ["1 + 'a'", "1 + 'a'"],
  ])('%s is %s', (text, folded) => {
    expect(printExpression(fold(parseExpression(text), { now: NOW }))).toBe(folded);
  });
});

describe('splitting time from a condition', () => {
  test.each([
    ['time > 5 AND time <= 9', { start: 6n, end: 10n }, undefined],
    ['5 > TIME', { end: 5n }, undefined],
    ["time = 2u AND (host = 'a' AND time >= 1.9)", { start: 2000n, end: 2001n }, "host = 'a'"],
    ['time >= now() - 1ns OR f > 1 + 1', { start: NOW - 1n }, 'f > 2'],
    ['time <= 9223372036854775807 AND true', {}, undefined],
  ])('%s', (text, range, rest) => {
    const split = splitCondition(parseExpression(text), { now: NOW });
    expect(split.range).toEqual({ ...ALL_TIME, ...range });
    expect(split.condition && printExpression(split.condition)).toBe(rest);
  });

  test.each([
    ['time != 1', 'invalid time comparison operator: !='],
    ["time > '2020-13-01'", 'invalid timestamp string'],
    ["time > 'noon'", 'invalid operation: time and *influxql.StringLiteral are not compatible'],
    ["time > '2300-01-01'", 'time 2300-01-01T00:00:00Z overflows time literal'],
    ['f > 1 AND g', 'invalid condition expression: g'],
  ])('refuses %s', (text, message) => {
    expect(() => splitCondition(parseExpression(text), { now: NOW })).toThrow(message);
  });
});

describe('time zones', () => {
  test.each([
    ['2021-07-01', '2021-07-01T04:00:00Z'],
    ['2021-01-01 1:02:03.5', '2021-01-01T06:02:03.500Z'],
    ['2021-03-14 02:30:00', '2021-03-14T06:30:00Z'],
    ['2021-11-07 01:30:00', '2021-11-07T05:30:00Z'],
    ['2021-07-01T00:00:00+02:00', '2021-06-30T22:00:00Z'],
  ])('%s in New York is %s', (text, utc) => {
    expect(parseTimeLiteral(text, 'America/New_York')).toBe(at(utc));
  });

  test('change their offset at the very nanosecond', () => {
    const change = at('2021-10-02T15:30:00Z');
    expect([change - 1n, change].map((time) => zoneOffsetSeconds('Australia/Lord_Howe', time))).toEqual([
      37_800, 39_600,
    ]);
    expect(zoneOffsetSeconds('America/New_York', at('1800-01-01T00:00:00Z'))).toBe(-17_762);
  });

  test('are named with their capitals', () => {
    const names = ['UTC', 'utc', 'Europe/Berlin', 'Europe/berlin', 'Asia/Kolkata', 'Mars/Olympus', '+01:00', ''];
    expect(names.filter(isTimeZone)).toEqual(['UTC', 'Europe/Berlin', 'Asia/Kolkata', '']);
  });

  test('do not come to include LOCAL once Local has been used', () => {
    zoneOffsetSeconds('Local', 0n);
    expect(['Local', 'LOCAL'].filter(isTimeZone)).toEqual(['Local']);
  });
});

describe('series filters', () => {
  type Point = Readonly<Record<'a' | 'b' | '_name', string> & { f: number }>;
  type Model = readonly [text: string, holds: (point: Point) => boolean];

  const key = fc.constantFrom('a', 'b', '_name');
  const value = fc.constantFrom('', 'x', 'y');
  const { condition } = fc.letrec<{ condition: Model }>((again) => ({
    condition: fc.oneof(
      { maxDepth: 4 },
      fc.tuple(key, value).map(([k, v]): Model => [`${k} = '${v}'`, (point) => point[k] === v]),
      fc.tuple(key, value).map(([k, v]): Model => [`'${v}' != ${k}`, (point) => point[k] !== v]),
      key.map((k): Model => [`${k} =~ /^(x|)$/`, (point) => point[k] !== 'y']),
      key.map((k): Model => [`${k} !~ /./`, (point) => point[k] === '']),
      fc.constantFrom<Model>(
        ['a = b', (point) => point.a !== '' && point.a === point.b],
        ['a != b', (point) => point.a === '' || point.a !== point.b],
        ['f > 0', (point) => point.f > 0],
      ),
      fc
        .array(again('condition'), { minLength: 2, maxLength: 3 })
        .chain((parts) =>
          fc.constantFrom<Model>(
            [`(${parts.map(([text]) => text).join(' AND ')})`, (point) => parts.every(([, holds]) => holds(point))],
            [`(${parts.map(([text]) => text).join(' OR ')})`, (point) => parts.some(([, holds]) => holds(point))],
          ),
        ),
    ),
  }));
  const anyPoint = fc.record({ a: value, b: value, _name: fc.constantFrom('x', 'y'), f: fc.constantFrom(0, 1) });
  const isTag = ({ name }: { name: string }): boolean => name !== 'f';

  test('select every series that can match, and no other when exact', () => {
    fc.assert(
      fc.property(condition, anyPoint, ([text, holds], point) => {
        const expression = fold(parseExpression(text));
        const tags = (['a', 'b'] as const).map((name) => ({ key: name, value: point[name] }));
        const { filter, exact } = toSeriesFilter(expression, isTag);
        if (exact || holds(point)) expect(compileFilter(filter)({ measurement: point._name, tags })).toBe(holds(point));
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  test('do not take an empty name for the measurement', () => {
    const { filter } = toSeriesFilter(parseExpression(`"" = 'cpu'`), isTag);
    expect(compileFilter(filter)({ measurement: 'cpu', tags: [] })).toBe(false);
  });
});
