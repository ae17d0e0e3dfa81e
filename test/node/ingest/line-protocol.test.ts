import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LineParser } from '../../../node/ingest/line-protocol/parser.ts';
import { Rejections } from '../../../node/ingest/line-protocol/rejections.ts';
import { PRECISION_NS } from '../../../node/ingest/precision.ts';
import { seriesKeyAt } from '../../../shared/batch/batch.ts';
import { escapeMeasurement, escapeTag, hashKey } from '../../../shared/series/key.ts';
import { rowsOf } from '../../support/batches.ts';
import { anyPoint, batchOf } from '../../support/points.ts';

const version = { micros: 1, node: 1 };
// Shared between tests, as between requests, so that what it remembers is tested too.
const sharedParser = new LineParser(false);

function parse(body, { precision = 'ns', parser = sharedParser } = {}) {
  const rejections = new Rejections();
  const source = {
    bytes: Buffer.from(body),
    position: 0,
    unitNs: PRECISION_NS[precision],
    defaultTime: 7n,
    rejections,
  };
  const batches = [];
  while (source.position < source.bytes.length) batches.push(parser.parseBatch(source, version));
  const rows = batches.filter(Boolean).flatMap(rowsOf);
  return { batches, rows, report: rejections.parseReport, dropReason: rejections.dropReason };
}

const SPELLINGS = {
  float: (value) => (Object.is(value, -0) ? '-0' : String(value)),
  integer: (value) => `${value}i`,
  unsigned: (value) => `${value}u`,
  boolean: (value) => (value ? 'true' : 'F'),
  string: (value) => `"${value.replace(/["\\]/g, '\\$&')}"`,
};

function lineOf({ measurement, tags, fields, time }) {
  const key = [escapeMeasurement(measurement), ...tags.map((tag) => `${escapeTag(tag.key)}=${escapeTag(tag.value)}`)];
  return `${key} ${fields.map(({ name, type, value }) => `${escapeTag(name)}=${SPELLINGS[type](value)}`)} ${time}`;
}

test('any points come back from their lines, with canonical keys and their hashes', () => {
  fc.assert(
    fc.property(fc.array(anyPoint, { minLength: 1, maxLength: 20 }), (points) => {
      const { batches, rows, report } = parse(points.map(lineOf).join('\n'));
      expect(report).toBeUndefined();
      expect(rows).toEqual(rowsOf(batchOf(points)));
      const { series } = batches[0];
      expect(series.hashes).toEqual(series.hashes.map((_, i) => hashKey(seriesKeyAt(series, i))));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('the kernel and the plain parser agree on damaged lines', () => {
  const lines = ['m,b=2,a=1 f=1.5,g=-2i 1700000000123456789', 'm s="a,b c",t=t,u=3u -5', 'm\\ x,a=\\= v=1e3', 'm v=12'];
  const edit = fc.tuple(fc.nat(40), fc.nat(1), fc.constantFrom('', ...' ,="\\-.ie0\r\t#\xe9'));
  fc.assert(
    fc.property(
      fc.constantFrom(...lines),
      fc.array(edit, { maxLength: 3 }),
      fc.constantFrom(...Object.keys(PRECISION_NS)),
      (line, edits, precision) => {
        const text = edits.reduce((result, [at, cut, add]) => result.slice(0, at) + add + result.slice(at + cut), line);
        // A leading tab changes nothing but who reads the line.
        const [fast, plain] = ['', '\t'].map((lead) => parse(Buffer.from(`${lead}${text}\n`, 'latin1'), { precision }));
        expect([fast.rows, fast.report]).toEqual([plain.rows, plain.report]);
      },
    ),
    { seed: 2, numRuns: 10_000 },
  );
});

test('decimals of any length round as `Number` does', () => {
  const digits = fc.string({ unit: fc.constantFrom(...'0123456789'), minLength: 1, maxLength: 13, size: 'max' });
  const decimals = fc.sample(fc.tuple(digits, digits), { seed: 3, numRuns: 20_000 }).map((parts) => parts.join('.'));
  const ties = [
    '9007199254740993',
    '9007199254740993.000001',
    '9007199254740995',
    '4503599627370496.5',
    '0.30000000000000004',
  ];
  const texts = [...decimals, ...ties];
  const { rows } = parse(texts.map((text) => `m v=${text}`).join('\n'));
  expect(rows.map((row) => row.fields['v:float'])).toEqual(texts.map(Number));
});

test.each([
  ['m v=1 2', 'h', 7_200_000_000_000n],
  ['m v=1 -1', 'u', -1000n],
  ['m v=1 9223372036854775806', 'ns', 9223372036854775806n],
  ['m v=1   5  ', 'ms', 5_000_000n],
  ['m v=1 ', 's', 7n],
])('%j in %s is at %d', (line, precision, time) => {
  expect(parse(line, { precision }).rows[0].time).toBe(time);
});

test.each([
  ['m', 'missing fields'],
  [',a=1 v=1', 'missing measurement'],
  ['m,=1 v=1', 'missing tag key'],
  ['m,a= v=1', 'missing tag value'],
  ['m,a=1=2 v=1', 'invalid tag format'],
  ['m,a=1,b=2,a=3 v=1', 'duplicate tags'],
  ['m =1', 'missing field key'],
  ['m v=,w=1', 'missing field value'],
  ['m v=1,w', 'invalid field format'],
  ['m s=""t=""', 'invalid field format'],
  ['m s="a"b', 'invalid field format'],
  ['m v=1.2.3', 'invalid number'],
  ['m v=NaN', 'invalid number'],
  ['m v=-1u', 'invalid number'],
  ['m v=1e999', 'invalid float'],
  ['m v=yes', 'invalid boolean'],
  ['m v=1 12x', 'bad timestamp'],
  ['m v=1 1\r', 'bad timestamp'],
  ['m v=1 1 2', 'point is invalid'],
  ['m v=1 9223372036854775807', 'time outside range -9223372036854775806 - 9223372036854775806'],
  [
    'm v=9223372036854775808i',
    'unable to parse integer 9223372036854775808: strconv.ParseInt: parsing "9223372036854775808": value out of range',
  ],
  [`m ${'v'.repeat(65_531)}=1`, 'max key length exceeded: 65536 > 65535'],
])('a bad line (%#) is reported and its neighbours are kept', (line, fault) => {
  const { rows, report } = parse(`m a=1 1\n${line}\nm b=2 2\n`);
  expect(report).toBe(`unable to parse '${line}': ${fault}`);
  expect(rows.map((row) => row.fields)).toEqual([{ 'a:float': 1 }, { 'b:float': 2 }]);
});

test('a needless escape in a measurement names the same series', () => {
  const { batches, rows } = parse('a\\=\\"b,t=1 v=1\na="b,t=1 v=2');
  expect(batches[0].tables.map((table) => table.measurement)).toEqual(['a="b']);
  expect(rows.map((row) => row.key)).toEqual(['a="b,t=1', 'a="b,t=1']);
});

test('a quote in a comment does not swallow the lines after it', () => {
  expect(parse('# say x="hi\n\n  \nm v=1\n').rows).toHaveLength(1);
});

test('the report on a body of bad lines is bounded and counts the rest', () => {
  const { report } = parse('x\n'.repeat(50_000));
  expect(report.length).toBeLessThan(300_000);
  expect(report).toMatch(/\nunable to parse 42\d\d\d more lines$/);
});

test('a long body becomes several batches that hold every line in order', () => {
  const { batches, rows } = parse(Array.from({ length: 25_000 }, (_, i) => `m,h=${i % 7} v=${i}i ${i}`).join('\n'));
  expect(batches).toHaveLength(3);
  expect(rows.every((row, i) => row.time === BigInt(i) && row.key === `m,h=${i % 7}`)).toBe(true);
  expect(rows).toHaveLength(25_000);
});

describe('the name time', () => {
  test('is skipped as a field', () => {
    expect(parse('m time=1,v=2').rows[0].fields).toEqual({ 'v:float': 2 });
  });

  test.each([
    ['m time=1', 'invalid field name: input field "time" on measurement "m" is invalid'],
    ['m,time=1 v=1', 'invalid tag key: input tag "time" on measurement "m" is invalid'],
  ])('drops %j', (line, dropReason) => {
    expect(parse(line)).toMatchObject({ rows: [], dropReason });
  });
});

describe('a key that is not UTF-8', () => {
  const body = Buffer.from('m,city=K\xf6ln v=1', 'latin1');

  test('is stored with a replacement character', () => {
    expect(Buffer.from(parse(body).batches[0].series.bytes)).toEqual(Buffer.from('m,city=K\ufffdln'));
  });

  test('is dropped under validate-keys', () => {
    const dropReason = 'key contains invalid unicode: "m,city=K\ufffdln"';
    expect(parse(body, { parser: new LineParser(true) })).toMatchObject({ rows: [], dropReason });
  });
});
