import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { Cell, Series } from '../../console/api/reply.ts';
import { toCsv } from '../../console/explore/csv.ts';
import { highlight } from '../../console/explore/highlight.ts';
import { linesOf } from '../../console/explore/lines.ts';
import { tabulate } from '../../console/explore/tables.ts';

const numeral = (digits: string): Cell => ({ digits });
const seriesOf = (host: string, rows: Cell[][], columns = ['time', 'v']): Series => ({
  name: 'm',
  tags: [['host', host]],
  columns,
  rows,
});

describe('the CSV', () => {
  it('has a table for each shape of series, with numbers as they came', () => {
    const tables = tabulate([
      seriesOf('a', [['t1', numeral('-9223372036854775808')]]),
      { name: '', tags: [], columns: ['ok'], rows: [[true]] },
      seriesOf('say "b", twice', [['t2', null]]),
    ]);
    expect(toCsv(tables).split('\r\n')).toEqual([
      '"name","host","time","v"',
      '"m","a","t1",-9223372036854775808',
      '"m","say ""b"", twice","t2",',
      '',
      '"ok"',
      'true',
      '',
    ]);
  });

  it.each(['=1+1', '+1', '-1', '@SUM(A1)', ' =1', '＝1'])(
    'puts an apostrophe before %j, wherever it stands',
    (text) => {
      const csv = toCsv(tabulate([{ name: text, tags: [[text, text]], columns: [text], rows: [[text]] }]));
      expect(parse(csv)).toEqual([['name', `'${text}`, `'${text}`], Array(3).fill(`'${text}`)]);
    },
  );

  it('holds no formula, whichever separator a spreadsheet splits on, and adds nothing but apostrophes', () => {
    const text = fc.string({ unit: fc.constantFrom(...'=+-@;,"\t\r\n a') });
    fc.assert(
      fc.property(text, text, (a, b) => {
        const csv = toCsv([{ columns: ['x', 'y'], keyCount: 0, rows: [[a, b]] }]);
        const cells: string[] = parse(csv)[1];
        expect(cells.map((cell) => cell.replaceAll("'", ''))).toEqual([a, b]);
        for (const cell of [...cells, ...csv.split(/[;\t\r\n]/)]) expect(cell).not.toMatch(/^[\s"]*[=+\-@]/);
      }),
      { seed: 1 },
    );
  });
});

describe("a chart's lines", () => {
  it('run forwards in time, keep fractions of a millisecond, and leave text out', () => {
    const rows = [
      ['1970-01-01T01:00:01+01:00', 'c', numeral('3')],
      ['1970-01-01T00:00:00.00025Z', 'b', null],
      ['1969-12-31T23:59:59.5Z', 'a', numeral('1')],
    ];
    expect(linesOf([seriesOf('a', rows, ['time', 'note', 'v'])])).toEqual({
      lines: [{ label: 'v host=a', timesMs: [-500, 0.25, 1000], values: [1, null, 3] }],
      totalCount: 1,
      hasOverlap: false,
    });
  });

  it('say when values share a time, which a null does not', () => {
    const linesFor = (...values: Cell[]): ReturnType<typeof linesOf> => {
      const rows = values.map((value) => ['1970-01-01T00:00:00Z', value]);
      return linesOf([seriesOf('a', rows)]);
    };
    expect(linesFor(numeral('1'), null)).toMatchObject({ hasOverlap: false, lines: [{ values: [1] }] });
    expect(linesFor(numeral('1'), numeral('2')).hasOverlap).toBe(true);
  });

  it('are limited in number', () => {
    const many = Array.from({ length: 30 }, (_, host) => seriesOf(`${host}`, [['1970-01-01T00:00:00Z', numeral('1')]]));
    const { lines, totalCount } = linesOf(many);
    expect([lines.length, totalCount]).toEqual([24, 30]);
  });
});

it("the editor's colouring shows every character of the text", () => {
  const text = fc.string({ unit: fc.constantFrom(...'\'"\\\n\r\u2028-/*(1a 𝄞', 'select') });
  const shown = (query: string): string[] => highlight(query).map((span) => span.text);
  fc.assert(
    fc.property(text, (query) => shown(query).join('') === query),
    { seed: 1, numRuns: 500 },
  );
});
