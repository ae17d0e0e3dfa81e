import { decode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createFormat, type MediaType } from '../../../../node/http/media-type.ts';
import { ReplyBuffer } from '../../../../node/http/reply/buffer.ts';
import { writeJsonFloat, writePlainFloat } from '../../../../node/http/reply/floats.ts';
import { Instant, NANOSECONDS, parseEpochUnit } from '../../../../node/http/reply/instant.ts';
import { WholeWriter } from '../../../../node/http/reply/results.ts';
import type { Cell, ResultColumn } from '../../../../node/query/result.ts';
import { formatRfc3339 } from '../../../../shared/time/rfc3339.ts';
import { SeededRandom } from '../../../support/seeded-random.ts';
import { statement, streamOf } from '../support.ts';

const RUNS = { seed: 1, numRuns: 2000 };

const anyFloat = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc
    .tuple(fc.maxSafeInteger(), fc.nat(15), fc.nat(6))
    .map(([n, cut, places]) => Math.trunc(n / 10 ** cut) / 10 ** places),
);

/** Times just beside a whole second are where the estimate of the seconds goes wrong. */
const anyTime = fc.oneof(
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc.tuple(fc.bigInt(-(9n * 10n ** 9n), 9n * 10n ** 9n), fc.bigInt(-3n, 3n)).map(([s, ns]) => s * 10n ** 9n + ns),
);

function printed(write: (out: ReplyBuffer) => void): string {
  const out = new ReplyBuffer();
  write(out);
  return out.take().toString();
}

function instantOf(time: bigint): Instant {
  const instant = new Instant();
  instant.load(new Int32Array(BigInt64Array.of(0n, time).buffer), 1);
  return instant;
}

function encodeRow(type: MediaType, cells: readonly Cell[], pretty = false): Promise<Buffer> {
  return encodeColumns(
    type,
    cells.map((cell) => ({ kind: 'cells', values: [cell] })),
    pretty,
  );
}

async function encodeColumns(type: MediaType, columns: readonly ResultColumn[], pretty = false): Promise<Buffer> {
  const out = new ReplyBuffer();
  const events = statement(0, [
    { kind: 'series', header: { columns: columns.map(() => 'c') } },
    { kind: 'rows', count: columns[0].values.length, columns },
  ]);
  await new WholeWriter(out, createFormat(type, out, { pretty }), async () => {}, 0).write(streamOf(events));
  return out.take();
}

test('a float in JSON has its shortest digits', () => {
  const property = fc.property(anyFloat, (value) => {
    expect(printed((out) => writeJsonFloat(out, value))).toBe(Object.is(value, -0) ? '-0' : String(value));
  });
  fc.assert(property, RUNS);
});

test('so has one of many digits: computed, rounded, dyadic, or just beside a power of two or ten', () => {
  const random = new SeededRandom(1);
  const values: number[] = [];
  for (let i = 0; i < 10_000; i++) {
    const any = 10 ** (random.fraction() * 12 - 4);
    values.push(any, -Math.floor(any) / 360, Number(any.toPrecision(9 + (i % 9))), Math.ceil(any) / 2 ** (i % 40));
  }
  for (let power = -12; power < 25; power++) {
    for (const round of [2 ** power, Number(`1e${power}`)]) {
      for (let steps = -50; steps <= 50; steps++) values.push(round * (1 + steps * 2 ** -53));
    }
  }
  const isMisprinted = (value) => value !== 0 && printed((out) => writeJsonFloat(out, value)) !== String(value);
  expect(values.filter(isMisprinted)).toEqual([]);
});

test('a float in CSV has no exponent and reads back exactly', () => {
  const property = fc.property(anyFloat, (value) => {
    const text = printed((out) => writePlainFloat(out, value));
    expect(text).toMatch(/^-?\d+(\.\d*[1-9])?$/);
    expect(Number(text)).toBe(value);
  });
  fc.assert(property, RUNS);
});

test('a time prints as the plain formatter prints it, in any zone', () => {
  const property = fc.property(anyTime, fc.constantFrom(0, 3600, -12_600, 20_700), (time, offset) => {
    expect(printed((out) => instantOf(time).writeRfc3339(out, offset))).toBe(formatRfc3339(time, offset));
  });
  fc.assert(property, RUNS);
});

test.each([
  ['ns', 1n],
  ['u', 1000n],
  ['ms', 10n ** 6n],
  ['s', 10n ** 9n],
  ['m', 60n * 10n ** 9n],
  ['h', 3600n * 10n ** 9n],
])('epoch=%s rounds towards zero', (name, unitNs) => {
  const unit = parseEpochUnit(name) ?? NANOSECONDS;
  const property = fc.property(anyTime, (time) => {
    expect(printed((out) => instantOf(time).writeEpoch(out, unit))).toBe(String(time / unitNs));
  });
  fc.assert(property, { ...RUNS, numRuns: 500 });
});

test('JSON, pretty JSON and MessagePack read back as the same values', async () => {
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ maxLength: 300, size: 'max' }));
  const cell = fc.oneof(fc.constant(null), fc.boolean(), text, anyFloat, fc.array(text, { maxLength: 2 }));
  const property = fc.asyncProperty(fc.array(cell, { minLength: 1, maxLength: 20 }), async (cells) => {
    const expected = { results: [{ statement_id: 0, series: [{ columns: cells.map(() => 'c'), values: [cells] }] }] };
    expect(JSON.parse(String(await encodeRow('application/json', cells)))).toEqual(expected);
    expect(JSON.parse(String(await encodeRow('application/json', cells, true)))).toEqual(expected);
    expect(decode(await encodeRow('application/x-msgpack', cells))).toEqual(expected);
  });
  await fc.assert(property, { ...RUNS, numRuns: 200 });
});

test('typed columns, repeated text and runs of times print as their plain values do', async () => {
  const number = fc.option(fc.oneof(fc.integer({ min: -2, max: 1002 }), anyFloat));
  const row = fc.tuple(fc.nat(200_000), number, fc.constantFrom('a', 'é<', 'longer text', null));
  const property = fc.asyncProperty(fc.array(row, { minLength: 1, maxLength: 60, size: 'max' }), async (rows) => {
    const times = BigInt64Array.from(rows.map(([seconds]) => BigInt(seconds - 100_000) * 10n ** 9n)).sort();
    const columns: ResultColumn[] = [
      { kind: 'time', values: times },
      {
        kind: 'float',
        values: Float64Array.from(rows, ([, value]) => value ?? 7),
        present: Uint8Array.from(rows, ([, value]) => Number(value !== null)),
      },
      { kind: 'cells', values: rows.map(([, , text]) => text) },
    ];
    const { results } = JSON.parse(String(await encodeColumns('application/json', columns)));
    expect(results[0].series[0].values).toEqual(rows.map(([, ...rest], at) => [formatRfc3339(times[at]), ...rest]));
  });
  await fc.assert(property, { ...RUNS, numRuns: 200 });
});

test('integers are exact at every width', async () => {
  const cells = Array.from({ length: 64 }, (_, bits) => 2n ** BigInt(bits)).flatMap((n) => [
    n - 1n,
    n,
    -n,
    2n * n - 1n,
  ]);
  expect(String(await encodeRow('application/json', cells))).toContain(`[[${cells.join(',')}]]`);
  expect(String(await encodeRow('text/csv', cells))).toContain(`,,${cells.join(',')}\n`);
  const decoded = decode(await encodeRow('application/x-msgpack', cells), { useBigInt64: true });
  const values = [cells.map((cell) => (cell >= -(2n ** 31n) && cell < 2n ** 31n ? Number(cell) : cell))];
  expect(decoded).toMatchObject({ results: [{ series: [{ values }] }] });
});

test("JSON escapes what Go's encoder escapes, and has null for what it cannot hold", async () => {
  const body = await encodeRow('application/json', ['<a>&"\\\n\b\u2028é\x7f', Number.NaN, Number.NEGATIVE_INFINITY]);
  expect(String(body)).toContain('[["\\u003ca\\u003e\\u0026\\"\\\\\\n\\u0008\\u2028é\x7f",null,null]]');
});

test('CSV quotes only what needs it', async () => {
  const body = await encodeRow('text/csv', ['a b', ' a', 'a,b', 'a"b', 'a\nb', '', null]);
  expect(String(body)).toBe('name,tags,c,c,c,c,c,c,c\n,,a b," a","a,b","a""b","a\nb",,\n');
});
