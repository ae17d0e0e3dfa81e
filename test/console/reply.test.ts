import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MAX_REPLY_CHARACTERS, parseExactJson, readReply } from '../../console/api/reply.ts';

function streamOf(text: string, pieceBytes: number, onCancel = (): void => {}): ReadableStream<Uint8Array> {
  const bytes = Buffer.from(text);
  let offset = 0;
  return new ReadableStream({
    pull(controller): void {
      if (offset >= bytes.length) controller.close();
      else controller.enqueue(bytes.subarray(offset, offset + pieceBytes));
      offset += pieceBytes;
    },
    cancel: onCancel,
  });
}

const documentsOf = (results: readonly object[]): string =>
  results.map((result) => `${JSON.stringify({ results: [result] })}\n`).join('');

describe('exact JSON', () => {
  it('keeps the digits of every number', () => {
    const numbers = ['9223372036854775807', '-9223372036854775808', '18446744073709551615', '-0', '1.5e+300', '5e-324'];
    expect(parseExactJson(`[${numbers.join()}]`)).toEqual(numbers.map((digits) => ({ digits })));
  });

  it('leaves text alone, whatever it looks like', () => {
    const text = fc.string({ unit: fc.constantFrom('"', '\\', '1', '-', 'e', ',', '\n', '\u2028', 'é') });
    fc.assert(
      fc.property(text, text, (a, b) => {
        expect(parseExactJson(JSON.stringify([a, 7, b, null, true]))).toEqual([a, { digits: '7' }, b, null, true]);
      }),
      { seed: 1 },
    );
  });
});

describe('a chunked reply', () => {
  const series = (port: string, value: string, partial?: boolean): object => ({
    statement_id: 0,
    series: [{ name: 'm', tags: { port }, columns: ['v'], values: [[value]], partial }],
  });

  it.each([1, 7, 10_000])('is joined into whole series from pieces of %d bytes', async (pieceBytes) => {
    const text = documentsOf([
      series('é', 'a', true),
      series('é', 'b'),
      series('𝄞', 'c'),
      { statement_id: 1, messages: [{ text: 'careful' }], error: 'broken' },
      { statement_id: 1, error: 'not executed' },
    ]);
    expect(await readReply(streamOf(text, pieceBytes), 'leave')).toEqual({
      isCut: false,
      results: [
        {
          series: [
            { name: 'm', tags: [['port', 'é']], columns: ['v'], rows: [['a'], ['b']] },
            { name: 'm', tags: [['port', '𝄞']], columns: ['v'], rows: [['c']] },
          ],
          warnings: [],
        },
        { series: [], warnings: ['careful'], error: 'broken' },
        { series: [], warnings: [], error: 'not executed' },
      ],
    });
  });

  it('keeps the rows that came before a failure, with the error', async () => {
    const text = documentsOf([series('a', 'x', true), { statement_id: 0, error: 'no replica' }]);
    const { results } = await readReply(streamOf(text, 100), 'leave');
    expect(results).toMatchObject([{ series: [{ rows: [['x']] }], error: 'no replica' }]);
  });

  it('is refused if it ends inside a document', async () => {
    const text = documentsOf([series('a', 'x')]).slice(0, -5);
    await expect(readReply(streamOf(text, 100), 'leave')).rejects.toThrow('ends in the middle');
  });

  it.each([
    ['leave', true, undefined],
    ['finish', false, 'late'],
  ] as const)('is cut at the limit: %s', async (atLimit, hangsUp, lastError) => {
    const large = series('a', 'x'.repeat(MAX_REPLY_CHARACTERS / 8), true);
    const text = documentsOf([...Array(11).fill(large), { statement_id: 1, error: 'late' }]);
    let hasHungUp = false;
    const onCancel = (): void => {
      hasHungUp = true;
    };
    const { results, isCut } = await readReply(streamOf(text, 1 << 18, onCancel), atLimit);
    expect([isCut, results[0].series[0].rows.length, hasHungUp]).toEqual([true, 8, hangsUp]);
    expect(results.at(-1)?.error).toBe(lastError);
  });
});
