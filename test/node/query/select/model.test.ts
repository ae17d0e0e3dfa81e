/** Random data over many blocks, shards and nodes, against the plainest possible evaluation. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Cell } from '../../../../node/query/result.ts';
import { SeededRandom } from '../../../support/seeded-random.ts';
import { type Series, startNodes } from './support.ts';

interface Point {
  readonly host: string;
  readonly zone: string;
  readonly time: number;
  readonly a: number | null;
  readonly b: number | null;
}

interface Shape {
  readonly start: number;
  readonly length: number;
  readonly condition: keyof typeof CONDITIONS;
  readonly group: 'host' | 'zone' | undefined;
  readonly descending: boolean;
  readonly limit: number;
  readonly offset: number;
}

const CONDITIONS = {
  true: () => true,
  'b > 6': ({ b }: Point) => b !== null && b > 6,
  "(zone = 'z1' OR a < 3)": ({ zone, a }: Point) => zone === 'z1' || (a !== null && a < 3),
  "host = 'h0'": ({ host }: Point) => host === 'h0',
};

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const byValue = (values: number[]): number[] => values.toSorted((x, y) => x - y);
const highestAt = (points: Point[], time: number): number =>
  Math.max(...valuesOf(points.filter((point) => point.time === time)));
const valuesOf = (points: Point[]): number[] => points.map(({ a }) => a ?? Number.NaN);

/** The points come in ascending time. */
const FUNCTIONS: Record<string, (points: Point[]) => number> = {
  'count(a)': (points) => points.length,
  'sum(a)': (points) => sum(valuesOf(points)),
  'mean(a)': (points) => sum(valuesOf(points)) / points.length,
  'min(a)': (points) => Math.min(...valuesOf(points)),
  'max(a)': (points) => Math.max(...valuesOf(points)),
  'first(a)': (points) => highestAt(points, points[0].time),
  'last(a)': (points) => highestAt(points, points[points.length - 1].time),
  'spread(a)': (points) => Math.max(...valuesOf(points)) - Math.min(...valuesOf(points)),
  'count(distinct(a))': (points) => new Set(valuesOf(points)).size,
  'percentile(a, 80)': (points) => byValue(valuesOf(points))[Math.floor(points.length * 0.8 + 0.5) - 1],
  'median(a)': (points) =>
    sum(byValue(valuesOf(points)).filter((_, i) => Math.abs(2 * i + 1 - points.length) <= 1)) /
    (2 - (points.length % 2)),
};

/** Sorted by time and then by series. One host is dense, so that it has several blocks in a shard. */
function makePoints(spanSeconds: number): Point[] {
  const random = new SeededRandom(7);
  const value = (): number | null => (random.fraction() < 0.2 ? null : Math.floor(random.fraction() * 10));
  const points: Point[] = [];
  for (let time = -spanSeconds / 2; time < spanSeconds / 2; time += spanSeconds / 3600) {
    for (let host = 0; host < 8; host++) {
      const point = { host: `h${host}`, zone: `z${host % 3}`, time, a: value(), b: value() };
      if (random.fraction() < (host === 0 ? 0.9 : 0.1) && (point.a ?? point.b) !== null) points.push(point);
    }
  }
  return points;
}

function lineOf({ host, zone, time, a, b }: Point): string {
  return `m,host=${host},zone=${zone} ${[a !== null && `a=${a}i`, b !== null && `b=${b}`].filter(Boolean).join(',')} ${time}`;
}

function textOf(fields: string, source: string, shape: Shape, window?: string): string {
  const { start, length, condition, group, descending, limit, offset } = shape;
  const groups = [window, group].filter(Boolean).join(', ');
  return `SELECT ${fields} FROM ${source} WHERE time >= ${start}s AND time < ${start + length}s AND ${condition}
    ${groups && `GROUP BY ${groups}`} ${window ? 'fill(none)' : ''} ORDER BY time ${descending ? 'DESC' : 'ASC'} LIMIT ${limit} OFFSET ${offset}`;
}

function expected(points: Point[], shape: Shape, rowsOf: (points: Point[]) => Cell[][]): Series[] {
  const { start, length, condition, group, descending, limit, offset } = shape;
  const direct = <T>(list: T[]): T[] => (descending ? list.toReversed() : list);
  const chosen = points.filter(
    (point) => point.time >= start && point.time < start + length && CONDITIONS[condition](point),
  );
  const tagsOf = (point: Point): string[] => (group === undefined ? [] : [point[group]]);
  return direct([...new Set(chosen.map((point) => tagsOf(point).join()))].sort())
    .map((key) => ({
      name: 'm',
      tags: key === '' ? [] : [key],
      rows: direct(rowsOf(chosen.filter((point) => tagsOf(point).join() === key))).slice(
        offset,
        limit ? offset + limit : undefined,
      ),
    }))
    .filter(({ rows }) => rows.length > 0);
}

function windowRows(points: Point[], seconds: number, functions: string[]): Cell[][] {
  const windows = new Map<number, Point[]>();
  for (const point of points.filter(({ a }) => a !== null)) {
    const start = Math.floor(point.time / seconds) * seconds + 0;
    windows.set(start, [...(windows.get(start) ?? []), point]);
  }
  return Array.from(windows, ([start, members]) => [start, ...functions.map((name) => FUNCTIONS[name](members))]);
}

const anyShape = (spanSeconds: number): fc.Arbitrary<Shape> =>
  fc.record({
    start: fc.integer({ min: -0.6 * spanSeconds, max: 0.2 * spanSeconds }),
    length: fc.oneof(fc.integer({ min: 1, max: spanSeconds }), fc.constant(2 * spanSeconds)),
    condition: fc.constantFrom(...(Object.keys(CONDITIONS) as Shape['condition'][])),
    group: fc.constantFrom(undefined, 'host', 'zone'),
    descending: fc.boolean(),
    limit: fc.constantFrom(0, 0, 1, 7, 900),
    offset: fc.constantFrom(0, 0, 2),
  });

test.each([
  { nodes: 1, hours: 2 },
  { nodes: 3, hours: 2 },
  { nodes: 1, hours: 40 },
])('answers as a plain evaluation does on $nodes nodes with $hours shard groups', async ({ nodes, hours }) => {
  const [node] = await startNodes(nodes);
  const points = makePoints(hours * 3600);
  await node.write(points.map(lineOf));
  const options = { numRuns: 25, seed: hours + nodes };

  const rawRows = (some: Point[]): Cell[][] => some.map(({ time, a, host, b }) => [time, a, host, b]);
  await fc.assert(
    fc.asyncProperty(anyShape(hours * 3600), async (shape) => {
      expect(await node.query(textOf('a, host, b', 'm', shape))).toEqual(expected(points, shape, rawRows));
    }),
    options,
  );

  const anyFunctions = fc.shuffledSubarray(Object.keys(FUNCTIONS), { minLength: 1, maxLength: 3 });
  const anySource = fc.constantFrom('m', 'm', '(SELECT a, b FROM m GROUP BY *)');
  await fc.assert(
    fc.asyncProperty(
      anyShape(hours * 3600),
      anyFunctions,
      anySource,
      fc.constantFrom(1, 70, 5000),
      async (shape, functions, source, seconds) => {
        const answer = await node.query(textOf(functions.join(), source, shape, `time(${seconds}s)`));
        expect(answer).toEqual(expected(points, shape, (some) => windowRows(some, seconds, functions)));
      },
    ),
    options,
  );
});

test('merges series in the same order when memory allows only small slices', async () => {
  const [node] = await startNodes(1, 1, { 'max-select-memory': '40k' });
  const points = makePoints(7200);
  await node.write(points.map(lineOf));
  await fc.assert(
    fc.asyncProperty(anyShape(7200), async (shape) => {
      const rowsOf = (some: Point[]): Cell[][] => some.map(({ time, a, b, zone }) => [time, a, b, zone]);
      expect(await node.query(textOf('a, b, zone', 'm', shape))).toEqual(expected(points, shape, rowsOf));
    }),
    { numRuns: 25, seed: 1 },
  );
});
