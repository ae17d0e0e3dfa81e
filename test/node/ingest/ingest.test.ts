import { expect, test } from 'vitest';
import { Ingest } from '../../../node/ingest/ingest.ts';
import { PartialWriteError, WriteTimeoutError } from '../../../node/replication/write-errors.ts';
import { encodeBatch } from '../../../shared/batch/codec.ts';
import { Dice } from '../../compat/generate/dice.ts';
import { generateLines } from '../../compat/generate/lines.ts';
import { rowsOf } from '../../support/batches.ts';
import { testHost } from '../../support/host.ts';
import { sharedBytes } from '../../support/inline-workers.ts';

const manyLines = Array.from({ length: 25_000 }, (_, i) => `m v=${i} 1\n`).join('');

/** Writes `body`; `failures` are what the writer throws for the first batches. */
async function ingest(body, { failures = [], precision = 'ns', host = testHost(), isWhole = true } = {}) {
  const batches = [];
  const frames = [];
  const counts = { stored: 0, dropped: 0, failed: 0 };
  const writer = {
    keepsBatchesWhole: () => isWhole,
    async write({ batch, frame }) {
      frames.push(frame);
      const failure = failures[batches.push(batch) - 1];
      if (failure) throw failure;
    },
  };
  let micros = 0;
  const subject = new Ingest(host, { 'validate-keys': false }, writer, async () => ({
    micros: ++micros,
    node: 1,
  }));
  const request = {
    database: 'db',
    policy: '',
    consistency: 'one',
    precision,
    body: Buffer.isBuffer(body) ? body : Buffer.from(body),
  };
  const error = await subject.write(request, counts).catch((caught) => caught);
  return { batches, frames, rows: batches.flatMap(rowsOf), counts, error };
}

test('the batches of one request have rising versions', async () => {
  const { batches, counts } = await ingest(manyLines);
  expect(batches.map((batch) => batch.versions[0].micros)).toEqual([1, 2, 3]);
  expect(counts).toEqual({ stored: 25_000, dropped: 0, failed: 0 });
});

test('points dropped from several batches are added up under the first reason', async () => {
  const failures = [new PartialWriteError('first', 2), undefined, new PartialWriteError('second', 3)];
  const { error, counts } = await ingest(manyLines, { failures });
  expect(error.message).toBe('partial write: first dropped=5');
  expect(counts).toEqual({ stored: 24_995, dropped: 5, failed: 0 });
});

test('a failure that a retry could mend is reported rather than a bad line or dropped points', async () => {
  const failures = [new PartialWriteError('first', 2), new WriteTimeoutError()];
  expect((await ingest(`bad\n${manyLines}`, { failures })).error).toBe(failures[1]);
});

test.each([
  ['bad', "unable to parse 'bad': missing fields"],
  ['bad\nm v=1', "partial write: unable to parse 'bad': missing fields dropped=0"],
])('%j is a 400 worded as InfluxDB’s', async (body, message) => {
  expect((await ingest(body)).error).toMatchObject({ status: 400, message });
});

test('a byte-order mark is not part of the first measurement', async () => {
  expect((await ingest('\ufeffm v=1')).rows[0].key).toBe('m');
});

test('lines without a time share the present one, cut to the precision', async () => {
  const before = BigInt(Date.now() - 60_000) * 1_000_000n;
  const [first, second] = (await ingest('m v=1\nn v=1', { precision: 'm' })).rows;
  expect([first.time % 60_000_000_000n, first.time > before, second.time]).toEqual([0n, true, first.time]);
});

test('other work gets a turn between batches, even if storing them waits for nothing', async () => {
  const turns = [];
  setImmediate(() => turns.push('other work'));
  await ingest(manyLines);
  expect(turns).toEqual(['other work']);
});

test.each(['v', 'v\\ w'])('a line may give 65,535 fields such as %s, and no more', async (name) => {
  const line = (fields) => `m ${new Array(fields).fill(`${name}=1`).join(',')} 1\n`;
  const { error, counts } = await ingest(line(65_535) + line(65_536));
  expect(error.message).toMatch(/max fields per line exceeded: more than 65535 dropped=0$/);
  expect(counts.stored).toBe(1);
});

test('long lines that need the slow parser are spread over batches', async () => {
  const { batches, counts } = await ingest(`m v\\ w="${'x'.repeat(100_000)}" 1\n`.repeat(9));
  expect([batches.length, counts.stored]).toEqual([3, 9]);
});

test('a worker makes the same batches and reports of a body as the main thread does', async () => {
  const dice = new Dice(1);
  const host = testHost();
  host.clock.wallMicros = () => 1;
  for (let run = 0; run < 200; run++) {
    const text = dice.several(1, 3, () => generateLines(dice).text).join(run % 50 === 0 ? `\n${manyLines}` : '\n');
    const [here, there] = [await ingest(text, { host }), await ingest(sharedBytes(text), { host })];
    expect([there.counts, there.error?.message], text).toEqual([here.counts, here.error?.message]);
    const expected = here.batches.map((batch) => Buffer.from(encodeBatch(batch)).toString('base64'));
    for (const frames of [there.frames, there.batches.map(encodeBatch)]) {
      expect(frames.map((frame) => Buffer.from(frame).toString('base64'))).toEqual(expected);
    }
  }
});

test('a worker does not encode a batch that will be split', async () => {
  expect((await ingest(sharedBytes('m v=1'), { isWhole: false })).frames).toEqual([undefined]);
});

test('the batch that a worker fails at is parsed on the main thread, and counted once', async () => {
  const host = testHost();
  const { run } = host.workers;
  let calls = 0;
  host.workers.run = async (task, input) => {
    const output = await run(task, input);
    if (++calls === 2) throw new Error('the thread died');
    return output;
  };
  const { frames, counts, error } = await ingest(sharedBytes(`${manyLines}m time=1\n`.repeat(2)), { host });
  expect(frames.slice(0, 3).map((frame) => frame !== undefined)).toEqual([true, false, true]);
  expect([counts, error.dropped]).toEqual([{ stored: 50_000, dropped: 2, failed: 0 }, 2]);
});
