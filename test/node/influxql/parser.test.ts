import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { splitCondition } from '../../../node/influxql/condition.ts';
import { ParseError } from '../../../node/influxql/errors.ts';
import { parseParameters } from '../../../node/influxql/parse/parameters.ts';
import { parseExpression, parseQuery } from '../../../node/influxql/parser.ts';
import { printExpression, quoteIdentifier, quoteString } from '../../../node/influxql/print.ts';
import { printStatement } from '../../../node/influxql/print-statement.ts';
import { toSeriesFilter } from '../../../node/influxql/series-filter.ts';
import type { Statement } from '../../../node/influxql/statements.ts';
import { Dice } from '../../compat/generate/dice.ts';
import { generateMutant, generateStatement, SYNTAX_PARAMETERS } from '../../compat/statements/syntax.ts';

const PARAMETERS = parseParameters(SYNTAX_PARAMETERS);

function reprint(text: string, params = '{}'): string {
  return parseQuery(text, parseParameters(params)).map(printStatement).join('; ');
}

function tryParse(text: string): Statement[] | undefined {
  try {
    return parseQuery(text, PARAMETERS);
  } catch (error) {
    expect(error, text).toBeInstanceOf(ParseError);
    return undefined;
  }
}

describe('printing', () => {
  test('gives text that parses and prints the same again', () => {
    const dice = new Dice(7);
    let checked = 0;
    for (let index = 0; index < 1500; index++) {
      const printed = tryParse(generateStatement(dice))?.map(printStatement).join('; ');
      // InfluxDB's form hides passwords, leaves the name after DISTINCT unquoted and has durations such as 1.5s.
      if (printed === undefined || /REDACTED|DISTINCT|CREATE DATABASE .* DURATION|SHARD DURATION 0s/.test(printed))
        continue;
      expect(reprint(printed)).toBe(printed);
      checked++;
    }
    expect(checked).toBeGreaterThan(1000);
  });

  test('quotes any name or string so that it reads back', () => {
    const anyText = fc.string({
      unit: fc.oneof(fc.constantFrom(...'"\'\\\n. aZ_1'), fc.string({ unit: 'grapheme', maxLength: 1 })),
    });
    fc.assert(
      fc.property(anyText, (text) => {
        expect(parseExpression(quoteIdentifier(text))).toEqual({ kind: 'reference', name: text });
        expect(parseExpression(quoteString(text))).toEqual({ kind: 'string', value: text });
      }),
      { seed: 1 },
    );
  });

  test('keeps every float exact in the exact style', () => {
    fc.assert(
      fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (value) => {
        expect(parseExpression(printExpression({ kind: 'float', value }, 'exact'))).toEqual({ kind: 'float', value });
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  test('stores a continuous query with the meaning that it was given', () => {
    expect(reprint('CREATE CONTINUOUS QUERY q ON d BEGIN SELECT a / -b * 0.0001 INTO t FROM m END')).toBe(
      'CREATE CONTINUOUS QUERY q ON d BEGIN SELECT a / (-1 * b) * 0.0001 INTO t FROM m END',
    );
  });

  test.each([
    "CREATE USER u WITH PASSWORD 'secret'",
    "SET PASSWORD FOR u = 'secret'",
    "CREATE SUBSCRIPTION s ON d.r DESTINATIONS ALL 'http://user:secret@example.com:9092'",
  ])('hides the password in %s', (text) => {
    expect(reprint(text)).toContain('[REDACTED]');
    expect(reprint(text)).not.toContain('secret');
  });
});

describe('bad text', () => {
  test('fails only ever with a ParseError', () => {
    const dice = new Dice(8);
    const results = Array.from({ length: 1500 }, () => tryParse(generateMutant(dice)));
    expect(results.filter((result) => result === undefined).length).toBeGreaterThan(1000);
  });

  test('does not end at a NUL, which would widen a delete', () => {
    expect(() => parseQuery("DELETE FROM m\0 WHERE host = 'a'")).toThrow('found \0, expected ;');
  });
});

describe('size', () => {
  test.each([
    ['brackets', `SELECT f FROM m WHERE ${'('.repeat(10_000)}a = 1${')'.repeat(10_000)}`, 'expression'],
    ['calls', `SELECT ${'abs('.repeat(10_000)}f${')'.repeat(10_000)} FROM m`, 'expression'],
    ['negations', `SELECT ${'-('.repeat(10_000)}f${')'.repeat(10_000)} FROM m`, 'expression'],
    ['additions', `SELECT f${' + f'.repeat(10_000)} FROM m`, 'expression'],
    ['subqueries', `${'SELECT f FROM ('.repeat(10_000)}SELECT f FROM m${')'.repeat(10_000)}`, 'subquery'],
  ])('refuses 10,000 nested %s by name', (_, text, limit) => {
    expect(() => parseQuery(text)).toThrow(new RegExp(`^${limit} nesting depth limit exceeded: \\(\\d+/\\d+\\)$`));
  });

  test('has stack to spare at the deepest nesting allowed', () => {
    const where = `${'a = 1 OR b = 2 AND ('.repeat(166)}${'c = 3'}${')'.repeat(166)}`;
    const text = `${'SELECT f FROM ('.repeat(100)}SELECT ${'abs('.repeat(500)}f${')'.repeat(500)} FROM m WHERE ${where}${')'.repeat(100)}`;
    expect(reprint(text)).toBe(text);
  });

  test('refuses a query that is too long', () => {
    expect(() => parseQuery(`SELECT f${', f'.repeat(200_000)} FROM m`)).toThrow('query tokens limit exceeded');
    expect(() => parseQuery(' '.repeat(5e6))).toThrow('query length limit exceeded: (5000000/4194304)');
  });

  test('refuses regular expressions that are too large together', () => {
    const terms = Array.from({ length: 5000 }, (_, index) => `host =~ /${index}[a-z]{900}/`);
    expect(() => parseExpression(terms.join(' OR '))).toThrow('total regular expression size limit exceeded');
  });

  test('turns a flat OR of 20,000 hosts into one lookup', () => {
    const values = Array.from({ length: 20_000 }, (_, index) => `h${index}`);
    const text = values.map((value) => `host = '${value}'`).join(' OR ');
    const { condition } = splitCondition(parseExpression(`(${text}) AND time > 0`), {});
    expect(condition && printExpression(condition)).toBe(text);
    expect(toSeriesFilter(condition, () => true).filter).toEqual({
      kind: 'oneOf',
      key: 'host',
      values,
      negated: false,
    });
  });
});

describe('additions since InfluxDB 1.8', () => {
  test.each([
    'SHOW MEASUREMENTS ON d.r',
    'SHOW MEASUREMENTS ON d.*',
    'SHOW MEASUREMENTS ON *.*',
    'SHOW TAG KEYS FROM m WITH KEY =~ /h/',
    'DELETE FROM r.m',
    'CREATE DATABASE d WITH DURATION 48h0m0s FUTURE LIMIT 1h0m0s PAST LIMIT 2h0m0s NAME r',
    'CREATE RETENTION POLICY r ON d DURATION 2d REPLICATION 1 FUTURE LIMIT 1h PAST LIMIT 2h DEFAULT',
    'ALTER RETENTION POLICY r ON d PAST LIMIT 0s',
    'SELECT future, past AS verbose FROM verbose',
  ])('takes %s', (text) => {
    expect(reprint(text.replace(/0m0s/g, ''))).toBe(text);
  });

  test('takes VERBOSE, and write limits after DEFAULT or in either order', () => {
    expect(reprint('EXPLAIN ANALYZE VERBOSE SELECT f FROM m')).toBe('EXPLAIN ANALYZE SELECT f FROM m');
    expect(parseQuery('CREATE RETENTION POLICY r ON d DURATION 0s REPLICATION 1 DEFAULT PAST LIMIT 2ns')).toMatchObject(
      [{ makeDefault: true, options: { pastLimitNs: 2n } }],
    );
    expect(parseQuery('ALTER RETENTION POLICY r ON d PAST LIMIT 2ns FUTURE LIMIT 1ns')).toMatchObject([
      { options: { pastLimitNs: 2n, futureLimitNs: 1n } },
    ]);
  });
});

describe('bound parameters', () => {
  test('keep integers exact, and stay values whatever they hold', () => {
    const params = '{"big": 9223372036854775807, "real": 2.0, "__proto__": "x\' OR \'1", "m": {"ident": "a; DROP"}}';
    expect(reprint('SELECT f FROM $m WHERE a = $big AND b = $real AND c = $__proto__', params)).toBe(
      `SELECT f FROM "a; DROP" WHERE a = 9223372036854775807 AND b = 2.000 AND c = 'x\\' OR \\'1'`,
    );
  });

  test('may be a string of megabytes', () => {
    const text = 'a"1'.repeat(2_000_000);
    expect(parseParameters(JSON.stringify({ text })).get('text')?.text === text).toBe(true);
  });

  test('are not found among the properties of every object', () => {
    expect(() => reprint('SELECT $constructor FROM m')).toThrow('missing parameter: constructor');
  });
});
