import fc from 'fast-check';
import { expect, it } from 'vitest';
import { LineParser } from '../../../../node/ingest/line-protocol/parser.ts';
import { Rejections } from '../../../../node/ingest/line-protocol/rejections.ts';
import { linesOf } from '../../../../node/storage/inspect/line-protocol.ts';
import { ChunkPool } from '../../../../node/storage/memory/chunks.ts';
import { Contents } from '../../../../node/storage/shard/contents.ts';
import { loadBatch } from '../../../../node/storage/shard/load.ts';
import { ContentsReader } from '../../../../node/storage/shard/shard-reader.ts';
import { encodeBatch } from '../../../../shared/batch/codec.ts';
import { ALL_TIME } from '../../../../shared/time/range.ts';
import { anyPoint, batchOf } from '../../../support/points.ts';
import { point, readAll } from '../support.ts';

const parser = new LineParser(false);

function parse(text) {
  const source = { bytes: Buffer.from(text), position: 0, unitNs: 1n, defaultTime: 0n, rejections: new Rejections() };
  return parser.parseBatch(source, { micros: 1, node: 1 });
}

function readerOf(batch) {
  const contents = new Contents(new ChunkPool(0));
  if (batch !== undefined) loadBatch(contents, encodeBatch(batch));
  return new ContentsReader(contents, 0, (error) => error);
}

function exported(reader) {
  const omitted = [];
  const omissions = { unspellable: (what) => omitted.push(what), unread: (_, error) => expect.fail(error.stack) };
  return { text: [...linesOf(reader, ALL_TIME, omissions)].join(''), omitted };
}

function expectRoundTrip(batch) {
  const reader = readerOf(batch);
  const { text, omitted } = exported(reader);
  expect(omitted).toEqual([]);
  expect(readAll(readerOf(parse(text)))).toEqual(readAll(reader));
}

it('writes any points so that they read back exactly', () => {
  const points = fc.array(anyPoint, { minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(points, (each) => expectRoundTrip(batchOf(each))),
    { seed: 1, numRuns: 150 },
  );
});

it('writes any name that line protocol can bring in', () => {
  const unit = fc.constantFrom('a', '\\a', '\\\\', '\\,', '\\ ', '\\=', '\\"', '"', '#', '\t', '\\\n', 'é');
  const name = fc.string({ unit, minLength: 1, maxLength: 3 });
  const line = fc.tuple(name, name, name, name, name).map(([m, k, v, f, g]) => `${m},${k}=${v} ${f}=1,${g}="x" 1\n`);
  fc.assert(
    fc.property(line, (text) => expectRoundTrip(parse(text))),
    { seed: 1, numRuns: 600 },
  );
});

it('leaves out, by name, what line protocol cannot spell', () => {
  const points = [
    point('#comment', 1, { v: 1 }),
    point('two\nlines', 1, { v: 1 }),
    point('cpu', 1, { 'slash\\': 1, infinite: Number.POSITIVE_INFINITY, v: 1 }),
  ];
  expect(exported(readerOf(batchOf(points)))).toEqual({
    text: 'cpu v=1 1\n',
    omitted: [
      'the series "#comment"',
      'the field "slash\\\\" of "cpu"',
      'a value of "cpu" that is not finite',
      'the series "two\\nlines"',
    ],
  });
});
