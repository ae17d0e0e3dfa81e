import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seriesKeyAt } from '../../../shared/batch/batch.ts';
import { BATCH_FORMAT, decodeBatch, encodeBatch } from '../../../shared/batch/codec.ts';
import { countByOrigin, joinBatches } from '../../../shared/batch/join.ts';
import { partitionBatch, selectRows } from '../../../shared/batch/partition.ts';
import { decodeFrame, encodeFrame } from '../../../shared/bytes/frame.ts';
import { hashKey } from '../../../shared/series/key.ts';
import { rowsOf } from '../../support/batches.ts';
import { anyPoint, batchOf } from '../../support/points.ts';

const version = fc.option(fc.record({ micros: fc.maxSafeNat(), node: fc.nat(9) }), { nil: undefined });
const anyBatch = fc
  .array(fc.tuple(anyPoint, version), { minLength: 1, maxLength: 30 })
  .map((points) => batchOf(points.map(([point, version]) => ({ ...point, version }))));

test('a batch comes back from its bytes unchanged', () => {
  fc.assert(
    fc.property(anyBatch, (batch) => void expect(decodeBatch(encodeBatch(batch))).toEqual(batch)),
    { seed: 1 },
  );
});

test.each([127, 128, -128, -129, 32767, 32768, -32769, 2 ** 31 - 1, 2 ** 31, -(2 ** 31), -(2 ** 31) - 1])(
  'the integer %d survives narrowing',
  (value) => {
    const batch = batchOf([{ measurement: 'm', tags: [], time: 0n, fields: [{ name: 'v', type: 'integer', value }] }]);
    expect(rowsOf(decodeBatch(encodeBatch(batch)))[0].fields).toEqual({ 'v:integer': BigInt(value) });
  },
);

test('a payload cut anywhere, or with a byte too many, is a format error', () => {
  const [batch] = fc.sample(anyBatch, { seed: 2, numRuns: 1 });
  const payload = decodeFrame(BATCH_FORMAT, encodeBatch(batch));
  const decodeAs = (bytes) => () => decodeBatch(encodeFrame(BATCH_FORMAT, bytes));
  for (let length = 0; length < payload.length; length++) {
    expect(decodeAs(payload.subarray(0, length))).toThrow(expect.objectContaining({ code: 'short' }));
  }
  expect(decodeAs(Buffer.concat([payload, Buffer.of(0)]))).toThrow(expect.objectContaining({ code: 'trailing' }));
});

test('partitioning gives each part its rows in order, and only the keys that they use', () => {
  fc.assert(
    fc.property(anyBatch, fc.infiniteStream(fc.integer({ min: -1, max: 2 })), (batch, choices) => {
      const parts = batch.tables.map((table) => Int32Array.from(table.series, () => choices.next().value));
      const flat = parts.flatMap((rows) => [...rows]);
      const pieces = partitionBatch(batch, parts);
      expect(new Set(pieces.keys())).toEqual(new Set(flat.filter((part) => part >= 0)));
      for (const [part, piece] of pieces) {
        const expected = rowsOf(batch).filter((_, row) => flat[row] === part);
        expect(rowsOf(decodeBatch(encodeBatch(piece)))).toEqual(expected);
        expect(piece.series.hashes.length).toBe(new Set(expected.map((row) => row.key)).size);
        expect(piece.series.hashes).toEqual(piece.series.hashes.map((_, i) => hashKey(seriesKeyAt(piece.series, i))));
      }
    }),
    { seed: 3 },
  );
});

const plainPoints = fc.array(fc.array(anyPoint, { minLength: 1, maxLength: 4 }), { minLength: 1, maxLength: 8 });

test('joined batches hold what one batch of all their points would, and each row is traced to its own', () => {
  fc.assert(
    fc.property(plainPoints, fc.infiniteStream(fc.boolean()), (lists, choices) => {
      const batches = lists.map((points) => batchOf(points));
      const whole = batchOf(lists.flat());
      const joined = joinBatches(batches, whole.versions[0]);
      expect(rowsOf(decodeBatch(encodeBatch(joined)))).toEqual(rowsOf(whole));
      expect(joined.series.hashes).toEqual(joined.series.hashes.map((_, i) => hashKey(seriesKeyAt(joined.series, i))));

      const isChosen = new Map(lists.flat().map((point) => [point, choices.next().value]));
      const chosenRows = joined.tables.map(({ measurement }) => {
        const points = lists.flat().filter((point) => point.measurement === measurement);
        return Uint32Array.from(points.keys()).filter((row) => isChosen.get(points[row]));
      });
      const expected = lists.map((points) => points.filter((point) => isChosen.get(point)).length);
      expect(countByOrigin(batches, joined, chosenRows)).toEqual(expected);
    }),
    { seed: 5, numRuns: 300 },
  );
});

test('selecting every row copies nothing, and selecting none gives no batch', () => {
  const [batch] = fc.sample(anyBatch, { seed: 4, numRuns: 1 });
  expect(selectRows(batch, () => true)).toBe(batch);
  expect(selectRows(batch, () => false)).toBeUndefined();
});
