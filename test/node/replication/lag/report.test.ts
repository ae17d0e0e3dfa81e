import { expect, test } from 'vitest';
import { decodeReport, encodeReport, isOwed, type LagReport } from '../../../../node/replication/lag/report.ts';
import type { NodeId, ShardId } from '../../../../shared/ids.ts';

function reportOf(nodes: number, shards: number): LagReport {
  const ids = new Set(Array.from({ length: shards }, (_, index) => (1_000_000 + index) as ShardId));
  const debts = new Map(Array.from({ length: nodes }, (_, index) => [(index + 1) as NodeId, ids]));
  return { incarnation: 2, run: 'run', sequence: 7, debts };
}

test('a report arrives as it was sent', () => {
  expect(decodeReport(encodeReport(reportOf(3, 5)))).toEqual(reportOf(3, 5));
});

test('a report of very many shards stays small, and leaves none of them out', () => {
  const bytes = encodeReport(reportOf(30, 10_000));
  const { debts } = decodeReport(bytes);
  expect(bytes.length).toBeLessThan(4096);
  expect(isOwed(debts, { node: 30 as NodeId, shard: 1_009_999 as ShardId })).toBe(true);
  expect(isOwed(debts, { node: 31 as NodeId, shard: 1_009_999 as ShardId })).toBe(false);
});
