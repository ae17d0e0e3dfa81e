import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PACKAGE_ROOT } from '../../../cli/package.ts';
import { parseScript } from '../../../cli/stress/parse.ts';
import { ScriptError } from '../../../cli/stress/scanner.ts';
import type { Pair, Part, Pattern } from '../../../cli/stress/script.ts';
import { parseQuery } from '../../../node/influxql/parser.ts';
import { stressing } from './support.ts';

const EXAMPLES = join(PACKAGE_ROOT, 'examples');
const FIRST = readFileSync(join(EXAMPLES, 'first.iql'), 'utf8');

describe('a script', () => {
  it('gives each statement the settings before it', () => {
    const script = `show databases

set DATABASE [Plant #1]  # a comment
SET Addresses [one:1 | https://two]
SET SSL [TRUE]
SET Username [Ann]
SET Password [ a]|"b ]
SET Precision [n]
SET StartDate [1970-01-02]
SET BatchSize [7]
SET WriteInterval [1.5s]
SET QueryInterval [2ms]
SET WriteConcurrency [3]
SET QueryConcurrency [4]
SET PASSWORD FOR ann = 'x'`;
    expect(parseScript(script)).toMatchObject([
      { line: 1, settings: { addresses: ['localhost:8086'], database: 'stress', precision: 's', batchSize: 5000 } },
      {
        kind: 'influxql',
        line: 15,
        settings: {
          database: 'Plant #1',
          addresses: ['one:1', 'https://two'],
          isSecure: true,
          username: 'Ann',
          password: ' a]|"b ',
          precision: 'ns',
          start: 86_400_000_000_000n,
          batchSize: 7,
          writeIntervalMs: 1500,
          queryIntervalMs: 2,
          writeConcurrency: 3,
          queryConcurrency: 4,
        },
      },
    ]);
  });

  it.each([
    ['SELECT a # one\n# two\n  FROM m', 'SELECT a\nFROM m'],
    [
      `SELECT "#" FROM /#/ WHERE a = '#  %t' AND b =~ /\\/#'/ # it's`,
      `SELECT "#" FROM /#/ WHERE a = '#  %t' AND b =~ /\\/#'/`,
    ],
    ['SELECT a / 2 FROM m # b / 3', 'SELECT a / 2 FROM m'],
    ['SELECT\u00a0a -- DO 3\nFROM m', 'SELECT a -- DO 3\nFROM m'],
    ['KILL\nQUERY 5', 'KILL\nQUERY 5'],
  ])('reads the query %j', (written, text) => {
    expect(parseScript(`${written}\nWAIT\nQUERY q\n${written}\nDO 2`)).toMatchObject([
      { kind: 'influxql', text },
      { kind: 'wait' },
      { kind: 'query', text, count: 2, source: undefined },
    ]);
  });

  it.each([
    ['\n\n  INSRT a', '3:3: no statement starts with INSRT (did you mean INSERT?)'],
    ['GO WAIT', '1:4: expected INSERT or QUERY after GO, found "WAIT"'],
    ['WAIT 5s', '1:6: expected the end of the line, found "5s"'],
    ['SET BatchSise [1]', '1:5: unknown setting BatchSise (did you mean BatchSize?)'],
    ['SET BatchSize [0]', '1:16: BatchSize must be a whole number from 1 to 10000000'],
    ['SET Password secret', '1:14: expected the value of Password in [brackets], and no more'],
    ['SET StartDate [2016-02-30]', '1:16: StartDate must be a date'],
    ['SET Addresses [a:1|]', '1:16: Addresses must be addresses'],
    ['INSERT\nm', '1:7: expected a name after INSERT, found the end of the line'],
    ['INSERT a\nm,\nv=1\n5 1s', '4:1: expected a line of fields after the tags'],
    ['INSERT a\nm,\nt=😀[itn inc(0) 1]', '3:5: expected int, float or str, found "itn"'],
    ['INSERT a\nm\nv=[int dec(0) 1]', '3:8: expected inc or rand, found "dec(0)"'],
    ['INSERT a\nm\nv=[int rand(0) 1]', '3:13: the upper bound must be from 1'],
    ['INSERT a\nm\nv=[int rand(5)]', '3:15: expected the number of distinct values, found "]"'],
    ['INSERT a\nm\nv=[a|b\n5 1s', '3:7: expected "]", found the end of the line'],
    ['INSERT a\nm\nv=[a||b]', '3:6: expected an item of the list'],
    ['INSERT a\nm\nv="a\n5 1s', '3:5: expected a closing quote'],
    ['INSERT a\nm\nv=“a”\n5 1s', '3:3: expected a straight quote'],
    ['INSERT a\nm\nv=1,v=2', '3:5: there is already a field of this name'],
    ['INSERT a\nm\nv=1\n\n5 1s', '3:4: expected the number of points, found the end of the line'],
    ['INSERT a\nm\nv=1\n5,000 1s', '4:1: expected the number of points, found "5,000"'],
    ['INSERT a\r\nm\r\nv=1\r\n5 10', '4:3: expected an interval such as 10s, found "10"'],
    ['QUERY a\nSHOW USERS\n\nDO 1', '2:11: expected DO and a number after the query'],
    ['QUERY a\nDO 1', '2:1: expected a query'],
    ['INSERT cpu\nm\nv=1\n5 1s\n\nQUERY cpus\nSELECT %f\nDO 1', '7:8: %f needs an earlier INSERT named cpus (did'],
    ['INSERT a\nm\nv=1\n5 1s\n\nQUERY a\nSELECT %t\nDO 1', '7:8: %t needs a tag, and a has none'],
  ])('places the fault in %j', (script, message) => {
    expect(() => parseScript(script)).toThrow(message);
  });
});

describe('the parser', () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab1é😀, =['), minLength: 1, maxLength: 4 });
  const generated = fc.oneof(
    fc.record({ kind: fc.constant('list'), items: fc.array(fc.stringMatching(/^[a-c,=#]{1,3}$/), { minLength: 1 }) }),
    fc.record({
      kind: fc.constant('template'),
      type: fc.constantFrom('int', 'float', 'str'),
      function: fc.constantFrom('inc', 'rand'),
      argument: fc.integer({ min: 1, max: 999 }),
      distinct: fc.nat(999),
    }),
  ) as fc.Arbitrary<Part>;
  const pattern: fc.Arbitrary<Pattern> = fc
    .tuple(text, fc.array(generated, { maxLength: 2 }))
    .map(([start, rest]) => [{ kind: 'text', text: `x${start}` }, ...rest]);
  const pairs = fc.uniqueArray(fc.record({ key: pattern, value: pattern }), {
    minLength: 1,
    maxLength: 3,
    selector: ({ key }) => spell(key),
  });

  function spell(parts: Pattern): string {
    const spellPart = (part: Part): string => {
      if (part.kind === 'text') return part.text.replace(/[, =[]/g, '\\$&');
      if (part.kind === 'list') return `[${part.items.join('|')}]`;
      return `[${part.type} ${part.function}(${part.argument}) ${part.distinct}]`;
    };
    return parts.map(spellPart).join('');
  }

  it('reads back any INSERT, however it is laid out', () => {
    const shape = fc.record({ measurement: pattern, tags: pairs, fields: pairs, count: fc.nat() });
    const lineEnd = fc.constantFrom('\n', '\r\n', '\r', ' \t\n  ', ' # a [\n', '\n# b "\n');
    const property = fc.property(shape, lineEnd, fc.constantFrom('GO INSERT', 'go  Insert'), (expected, end, start) => {
      const { measurement, tags, fields, count } = expected;
      const list = (all: Pair[]): string => all.map(({ key, value }) => `${spell(key)}=${spell(value)}`).join(',');
      const lines = [`${start} a`, `${spell(measurement)},`, list(tags), list(fields), `${count} 1m`, '', 'wait'];
      expect(parseScript(lines.join(end))).toMatchObject([
        { ...expected, name: 'a', isBackground: true, intervalNs: 60_000_000_000n },
        { kind: 'wait' },
      ]);
    });
    fc.assert(property, { seed: 10, numRuns: 150 });
  });

  it('reads a damaged file, or points at a place in it', () => {
    const noise = fc.string({ unit: fc.constantFrom(...'[]()|,= \n#"\'\\%/0a'), maxLength: 3 });
    let faults = 0;
    const property = fc.property(fc.nat(FIRST.length), fc.nat(6), noise, (at, cut, added) => {
      const script = FIRST.slice(0, at) + added + FIRST.slice(at + cut);
      try {
        parseScript(script);
      } catch (error) {
        if (!(error instanceof ScriptError)) throw error;
        faults++;
        expect(error.column).toBeLessThanOrEqual(script.split('\n')[error.line - 1].length + 1);
        expect(error.line).toBeGreaterThanOrEqual(script.slice(0, at).split('\n').length - 1);
      }
    });
    fc.assert(property, { seed: 10, numRuns: 1000 });
    expect(faults).toBeGreaterThan(200);
  });
});

describe('a file', () => {
  const script = 'INSERT a\nm,\nt=Zürich\nv=1\n1 1s\n\nSHOW USERS\n';
  const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');

  it.each([
    ['a byte-order mark', `\ufeff${script}`],
    ['CRLF', script.replaceAll('\n', '\r\n')],
    ['CR', script.replaceAll('\n', '\r')],
    ['UTF-16', utf16(`\ufeff${script}`)],
    ['big-endian UTF-16 without a mark', utf16(script).swap16()],
    ['Windows-1252', Buffer.from(script, 'latin1')],
    ['blanks at the ends of lines', script.replaceAll('\n', ' \t\n')],
  ])('may have %s', async (_, content) => {
    const { output } = await stressing(content, { dryRun: true });
    expect(output.split('\n').slice(1)).toEqual(['  m,t=Zürich v=1 1451606400', 'SHOW USERS', '']);
  });

  it('in another code page needs --encoding', async () => {
    const content = Buffer.from(script.replace('Zürich', '\xcc\xee\xf1\xea\xe2\xe0'), 'latin1');
    await expect(stressing(content, { dryRun: true })).rejects.toThrow('stdin:3:3: it is not UTF-8');
    expect((await stressing(content, { dryRun: true, encoding: 'windows-1251' })).output).toContain('t=Москва');
  });

  it.each([
    ['# nothing\nWAIT', 'stdin has nothing to run'],
    ['\nINSERT a\nm\nv=1\n1000000000 10s', 'stdin:2:1: its points would run past the year 2262'],
    ['INSERT a\nm\nv=[str rand(60000) 0]\n9000 1s', 'with a BatchSize of 5000 a request could take 286.2 MiB'],
  ])('that cannot run is refused: %j', async (content, message) => {
    await expect(stressing(content, { dryRun: true })).rejects.toThrow(message);
  });

  it('is warned of if its points would overwrite each other', async () => {
    const { errors } = await stressing('INSERT a\nm\nv=1\n9 100ms', { dryRun: true });
    expect(errors).toContain('stdin:1: the interval is shorter than the Precision (s)');
  });

  it.each(readdirSync(EXAMPLES))('examples/%s is sound', async (name) => {
    const { output, errors } = await stressing(readFileSync(join(EXAMPLES, name)), { dryRun: true });
    expect(errors).toBe('');
    expect(output).toMatch(/INSERT \w+: [\d,]+ points of [\d,]+ series/);
    for (const query of output.match(/^ *(SELECT|SHOW|CREATE) .*/gm) ?? ['']) expect(parseQuery(query)).toHaveLength(1);
  });
});
