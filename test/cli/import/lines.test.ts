import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Batch } from '../../../cli/import/batch.ts';
import { Destination } from '../../../cli/import/destination.ts';
import { LineCheck } from '../../../cli/import/line-check.ts';
import { LineReader } from '../../../cli/import/line-reader.ts';
import { textOf } from '../../../cli/import/text.ts';
import { spellValue } from '../../../shared/series/spelling.ts';
import { rejectedLines, sentFor, windows1252 } from './support.ts';

const CLEAN = 'm,city=Zürich v=1,s="5 €" 1700000000000000000\nm s="two\nlines" 1700000000000000001\nm v=2 -5\n';

describe('line protocol', () => {
  it.each([
    ['as it is', CLEAN],
    ['with a byte-order mark', `\ufeff${CLEAN}`],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with CR', CLEAN.replaceAll('\n', '\r')],
    ['without a last newline', CLEAN.trimEnd()],
    ['with comments, blank lines and trailing blanks', `# it's "odd\n\n \t\n${CLEAN.trimEnd()} \t\n\x1a`],
    ['in UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
    ['in big-endian UTF-16 without a mark', Buffer.from(CLEAN, 'utf16le').swap16()],
    ['in Windows-1252', windows1252(CLEAN)],
    ['gzipped', gzipSync(CLEAN)],
  ])('gives the same points %s', async (_, content) => {
    expect(await sentFor(content)).toMatchObject({ sent: CLEAN, isWhole: true });
  });

  it('loses only the line of a stray quote or backslash', async () => {
    const outcome = await sentFor('m s="a 1\nm v=2 2\nm s="b" 3\nm v=4 4\\\nm s="c\nd" 5\nm s="open 7\nm v=8 8\n');
    expect(outcome.sent).toBe('m v=2 2\nm s="b" 3\nm s="c\nd" 5\nm v=8 8\n');
    expect(rejectedLines(outcome)).toEqual(['1', '4', '7']);
    expect(outcome.isWhole).toBe(false);
  });

  it('rejects text in another code page until it is named', async () => {
    const content = Buffer.from('m,city=\xcc\xee\xf1\xea\xe2\xe0 v=1 1\nm,ok=\xc4\xe0 v=1 1\n', 'latin1');
    expect(await sentFor(content)).toMatchObject({ sent: '', errors: expect.stringMatching(/m:1: .*--encoding/) });
    expect((await sentFor(content, { encoding: 'windows-1251' })).sent).toBe('m,city=Москва v=1 1\nm,ok=Да v=1 1\n');
  });

  it('gives lines without a timestamp one time, in the unit of the others', async () => {
    const { sent } = await sentFor('a v=1\nb s="x 1"\nc v=1 5\n', { precision: 's' });
    expect(sent).toMatch(/^a v=1 (\d{10})\nb s="x 1" \1\nc v=1 5\n$/);
  });

  it('finds bad lines in a dry run, and sends nothing', async () => {
    const outcome = await sentFor('m v=1 1\nm v= 2\nm,time=x v=1 3\nnonsense\nm v=5 5\n', { dryRun: true });
    expect(outcome).toMatchObject({ sent: '', output: 'm v=1 1\nm v=5 5\nWould import 2 points; rejected 3 lines.\n' });
    expect(outcome.errors).toContain('m:2: missing field value: m v= 2');
  });

  it.each([
    ['m v=1 1700000000\n', 'line 1: in nanoseconds, 1700000000 is in January 1970: give --precision s'],
    ['PK\x03\x04', 'it is a zip archive or a spreadsheet'],
    [gzipSync(CLEAN).subarray(0, 40), 'its gzip data is cut short'],
    ['# CONTEXT-DATABASE:a\n# CONTEXT-DATABASE:b\n', 'both "a" and "b", which --database would merge'],
  ])('stops at %j', async (content, message) => {
    await expect(sentFor(content)).rejects.toThrow(message);
  });

  it('is cut into the same points and numbers wherever its chunks end', async () => {
    const check = new LineCheck();
    const text = fc.string({ unit: fc.constantFrom('\n', '"', '\\', '#', ' ', ',', '=', 'é', '# DDL', '\r\n') });
    const property = fc.asyncProperty(
      fc.array(text, { minLength: 1 }),
      fc.integer({ min: 1, max: 30 }),
      async (texts, step) => {
        const points = texts.map((each, time) => `m s=${spellValue('string', each)},v=1 ${time}\n`);
        // Beyond the sample that decides the encoding, chunks stay as they come.
        const padding = Buffer.from(`#${' '.repeat(70_000)}\n`);
        const bytes = Buffer.from(points.join(''));
        async function* chunks(): AsyncGenerator<Buffer> {
          yield padding;
          for (let at = 0; at < bytes.length; at += step) yield bytes.subarray(at, at + step);
        }
        const destination = new Destination({ database: 'db' });
        const reader = new LineReader({
          destination,
          check,
          precision: 'ns',
          doneLines: 0,
          startTime: 0n,
          onUntimed() {},
        });
        const read: [number, string][] = [];
        for await (const item of reader.read(textOf(chunks(), undefined, () => undefined))) {
          if (item instanceof Batch)
            read.push(...item.numbers.map((line, i): [number, string] => [line, `${item.body(i, i + 1)}`]));
        }
        expect(read).toEqual(points.map((point, i) => [1 + points.slice(0, i).join('').split('\n').length, point]));
      },
    );
    await fc.assert(property, { seed: 8, numRuns: 40 });
  });
});
