import { describe, expect, it } from 'vitest';
import { readNumber } from '../../../cli/import/csv/numbers.ts';
import { TimeColumn } from '../../../cli/import/csv/times.ts';
import type { CsvFlags } from '../../../cli/import/flags.ts';
import { formatRfc3339 } from '../../../shared/time/rfc3339.ts';
import { rejectedLines, sentFor, windows1252 } from './support.ts';

const CLEAN = `time,city,heat,count,ok
2024-01-02T03:04:05Z,Zürich €,1234.5,7,true
2024-01-13T15:00:00Z,Oslo,-2,8,false
`;
const POINTS = `m,city=Zürich\\ € heat=1234.5,count=7i,ok=true 1704164645000000000
m,city=Oslo heat=-2,count=8i,ok=false 1705158000000000000
`;
const GERMAN = `Messwerte;;;;\r\nStand;14.01.2024;;;\r\n;;;;\r\nDatum;Uhrzeit;city;heat;count;ok\r
02.01.2024;03:04:05;Zürich €;1.234,5;7;TRUE\r\n;;;;\r\n13.01.2024;15:00;Oslo;-2;8;FALSE\r\n`;

describe('CSV', () => {
  it.each([
    ['as it is', CLEAN],
    ['with a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
    ['in UTF-16 with tabs', Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
    ['from a German spreadsheet', windows1252(GERMAN)],
    ['under a title with a stray quote', `"Heat, by city\n\n${CLEAN}`],
    ['with a sep line', `sep=;\n${CLEAN.replaceAll(',', ';')}`],
    ['quoted, spaced and with a trailing comma', CLEAN.replace(/[^,\n]+/g, ' "$&"').replaceAll('\n', ',\n')],
    ['with its header repeated', CLEAN.replace(/^(.*\n)(.*\n)/, '$1$2$1')],
    ['padded with zero bytes', CLEAN.replace('Oslo', 'Oslo\0\0')],
    ['with an unusual name for time', CLEAN.replace('time', 'logged')],
    [
      'with American dates',
      CLEAN.replace('2024-01-02T03:04:05Z', '1/2/2024 3:04:05 AM').replace(/2024-01-13T.*Z/, '1/13/24 3:00 PM'),
    ],
    [
      'with dotted dates that one row proves to be month first',
      CLEAN.replace('2024-01-02T', '01.02.2024 ').replace('2024-01-13T', '01.13.2024 '),
    ],
    [
      'with a dotted date beside an American one',
      CLEAN.replace('2024-01-02T', '02.01.2024 ').replace('2024-01-13T', '1/13/2024 '),
    ],
    [
      'with seconds since 1970',
      CLEAN.replace('2024-01-02T03:04:05Z', '1704164645').replace(/2024-01-13T.*Z/, '1705158000.0'),
    ],
  ])('gives the same points %s', async (_, content) => {
    expect(await sentFor(content)).toMatchObject({ sent: POINTS, isWhole: true });
  });

  it('shows its guess in a dry run', async () => {
    const { output, sent } = await sentFor(GERMAN, { dryRun: true }, 'heat.csv');
    expect(sent).toBe('');
    expect(output.replace(/^\S+: /, '')).toBe(`CSV with semicolons, and a header on line 4
  time: "Datum" and "Uhrzeit", taken as UTC (see --timezone)
  measurement: "heat"
    "city": tag
    "heat": float with a decimal comma
    "count": integer
    "ok": boolean
${POINTS.replace(/^m/gm, 'heat')}Would import 2 points.
`);
  });

  it('rejects rows by their line, and leaves out empty cells', async () => {
    const rows = [
      'time,a,note',
      'UTC,°C,',
      '2024-01-01,1,"x\r\ny"',
      '2024-01-02,n/a,z',
      '2024-01-03,,',
      '2024-01-04,high,',
      '2024-01-05,2,5,x',
      '2024-01-06,3',
      'Total,4.5,',
    ];
    const outcome = await sentFor(rows.join('\r\n'));
    expect(outcome.sent.replace(/ \d+\n/g, ';')).toBe('m a=1i,note="x\r\ny";m note="z";m a=3i;');
    expect(rejectedLines(outcome)).toEqual(['2', '7', '8', '10']);
    expect(outcome.errors).toContain('m:7: "high" in the column "a" is not a 64-bit integer');
    expect(outcome.errors).toContain('"a": integer (leaving out 1 cell such as NaN or n/a)');
  });

  it('lets the last row decide a type, and keeps codes and wide integers exact', async () => {
    const rows = Array.from({ length: 300 }, (_, i) => `${1700000000 + i},007,1,18446744073709551615\n`);
    const { sent } = await sentFor(`time,zip,v,big\n${rows.join('')}1700003000,123,1.5,1\n`);
    expect(sent).toMatch(/^m,zip=007 v=1,big=18446744073709551615u 1700000000000000000\n/);
  });

  it('obeys flags', async () => {
    const column = new Map([['ok', 'skip' as const]]);
    const { sent } = await sentFor(CLEAN, { measurement: 'a b', tags: 'count', column });
    expect(sent).toMatch(/^a\\ b,count=7 city="Zürich €",heat=1234.5 \d+\n/);
  });

  it('warns of rows that replace others', async () => {
    const { errors } = await sentFor('time,sensor,v\n2024-01-01,1,5\n2024-01-01,2,6\n');
    expect(errors).toContain('1 row replaced an earlier one with the same time and tags (first line 3, after line 2)');
  });

  it.each([
    [
      'name,tags,time,v,s\na,"k=x\\,y,l=",5,1, t \n\nname,tags,time,v\nb,,6,0.5\n',
      'a,k=x\\,y v=1i,s="t " 5\nb v=0.5 6\n',
    ],
    ['name,time,host,v\ncpu,1700000000000000001,a,0.5\n', 'cpu,host=a v=0.5 1700000000000000001\n'],
    [
      '#datatype,string,long,dateTime:RFC3339,double,string,string,string\n,result,table,_time,_value,_field,_measurement,host\n,,0,1970-01-01T00:00:01Z,2,v,cpu,a\n',
      'cpu,host=a v=2 1000000000\n',
    ],
  ])("reads InfluxDB's %j", async (content, points) => {
    expect((await sentFor(content)).sent).toBe(points);
  });

  it.each([
    ['time,v\n01/02/2024,1\n', 'line 2 has "01/02/2024": give --date-order'],
    ['time,v\n13/02/2024,1\n02/13/2024,1\n', 'line 2 has "13/02/2024" and line 3 has "02/13/2024"'],
    ['time,v\n13.02.2024,1\n02.13.2024,1\n', 'line 2 has "13.02.2024" and line 3 has "02.13.2024"'],
    ['time,v\n45293.5,1\n', 'the unit of its times is unclear, as line 2 has "45293.5"'],
    ['time,v\n1700000000,1\n1700000000000,1\n', 'the unit of its times is unclear'],
    ['time;v\n2024-01-01;1.234\n', 'line 2: "1.234" in the column "v" may have decimals or thousands'],
    ['time,v\n2024-01-01,"1,234"\n', 'may have decimals or thousands'],
    ['time,v,v\n2024-01-01,1,2\n', 'two columns are named "v"'],
    ['a,b\n1,2\n', 'found no header above a column of times'],
    ['time,v\n2024-01-01,"1\n2024-01-02,2\n', 'is never closed'],
    [Buffer.from('time,v\n2024-01-01,Z\x9frich\n', 'latin1'), 'line 2: it is not UTF-8'],
  ])('stops at %j', async (content, message) => {
    await expect(sentFor(content)).rejects.toThrow(message);
  });
});

it.each<[string, string, CsvFlags?]>([
  ['2024-01-02 03:04:05.123456789+05:30', '2024-01-01T21:34:05.123456789Z'],
  ['2024/1/2 3:04', '2024-01-02T03:04:00Z'],
  ['2024-01-02 03:04:05 -0100 CVT', '2024-01-02T04:04:05Z'],
  ['20240102T030405Z', '2024-01-02T03:04:05Z'],
  ['20240102', '2024-01-02T00:00:00Z'],
  ['Tue, 02 Jan 2024 03:04:05 GMT', '2024-01-02T03:04:05Z'],
  ['Tue Jan  2 03:04:05 UTC 2024', '2024-01-02T03:04:05Z'],
  ['January 2, 2024 12:30 am', '2024-01-02T00:30:00Z'],
  ['02-Jan-24', '2024-01-02T00:00:00Z'],
  ['24-01-02', '2024-01-02T00:00:00Z', { dateOrder: 'ymd' }],
  ['02.01.2024', '2024-01-02T00:00:00Z'],
  ['01.02.2024', '2024-01-02T00:00:00Z', { dateOrder: 'mdy' }],
  ['01.13.2024', '2024-01-13T00:00:00Z'],
  ['1704164645123', '2024-01-02T03:04:05.123Z'],
  ['-1.5', '1969-12-31T23:59:58.5Z', { precision: 's' }],
  ['2024-07-01 12:00', '2024-07-01T10:00:00Z', { timezone: 'Europe/Paris' }],
  ['2024-10-27 02:30', 'occurs twice', { timezone: 'Europe/Paris' }],
  ['2024-03-31 02:30', 'does not occur', { timezone: 'Europe/Paris' }],
  ['2023-02-29', 'is not a day'],
  ['2024-01-02 03:04:05 EST', 'is not a time'],
  ['1.70416E+18', 'a spreadsheet has rounded'],
  ['9999-12-31', 'is outside the years'],
])('the time %s reads as %s', (text, expected, flags = {}) => {
  const times = new TimeColumn(flags, undefined);
  times.observe(text, 1);
  times.settle();
  const time = times.read(text);
  expect(typeof time === 'string' ? time : formatRfc3339(time)).toContain(expected);
});

it.each([
  ['1,234,567.5', '1234567.5', undefined],
  ['1\u00a0234,5', undefined, '1234.5'],
  ["1'234", '1234', '1234'],
  ['0,125', undefined, '0.125'],
  ['−1e-3', '-1e-3', '-1e-3'],
  ['(2.5)', '-2.5', undefined],
  ['1,23,4', undefined, undefined],
  ['0x10', undefined, undefined],
])('the number %s is %s with a decimal point, and %s with a comma', (text, withPoint, withComma) => {
  expect([readNumber(text, '.'), readNumber(text, ',')]).toEqual([withPoint, withComma]);
});
