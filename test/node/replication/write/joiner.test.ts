import { expect } from 'vitest';
import type { Consistency } from '../../../../node/replication/point-writer.ts';
import { WriteJoiner } from '../../../../node/replication/write/joiner.ts';
import { allShards } from '../../../../shared/metadata/lookup.ts';
import type { SimulatedNode } from '../../../simulation/node.ts';
import { DATABASE } from '../../../simulation/workload.ts';
import { batchOf } from '../../../support/points.ts';
import { bringUp, clusterTest, held, takeDown } from '../support.ts';

/** Writes that arrive in one turn of the event loop. Each gives its error's message, if it fails. */
function writeAtOnce(node: SimulatedNode, ...writes: (string | [string, Consistency])[]): Promise<unknown[]> {
  const outcomes = writes.map((write) => {
    const [lines, consistency] = typeof write === 'string' ? [write, 'one' as const] : write;
    return node.running.ingest
      .write({ database: DATABASE, policy: '', consistency, precision: 's', body: Buffer.from(lines) })
      .catch((error) => error.message);
  });
  return Promise.all(outcomes);
}

const conflict = (field: string, type: string, dropped: number): string =>
  `partial write: field type conflict: input field "${field}" on measurement "m" is type ${type}, ` +
  `already exists as type float dropped=${dropped}`;

clusterTest('small writes that arrive together share one call, and the later wins', {}, async (_, a, b, c) => {
  const callsBefore = b.statistic('cluster', 'writeShardReq');
  await writeAtOnce(a, 'm v=1 1', 'm v=2 2', 'other s="x" 1\nm v=3 1');
  expect(b.statistic('cluster', 'writeShardReq') - callsBefore).toBe(1);
  expect(await Promise.all([a, b, c].map(held))).toEqual(Array(3).fill(['1=3', '2=2']));
  expect(a.statistic('write', 'writeOk')).toBe(4);
});

clusterTest('a large write goes by itself', {}, async (_, a, b) => {
  const callsBefore = b.statistic('cluster', 'writeShardReq');
  await writeAtOnce(a, 'm v=1 1', `other s="${'x'.repeat(5000)}" 1`, 'm v=2 2');
  expect(b.statistic('cluster', 'writeShardReq') - callsBefore).toBe(2);
});

clusterTest('only the write whose rows were dropped hears of it', {}, async (_, a, b) => {
  await a.write('m v=1 1');
  expect(await writeAtOnce(a, 'other v=1 1\nm v=2 2', 'm v=3i 3\nm v=4 4\nm v=5i 5', 'm v=6 6')).toEqual([
    undefined,
    conflict('v', 'integer', 2),
    undefined,
  ]);
  expect(await held(b)).toEqual(['1=1', '2=2', '4=4', '6=6']);
});

clusterTest('each of several writes with dropped rows hears its own reason', {}, async (_, a, b) => {
  await a.write('m v=1,w=1 1');
  expect(await writeAtOnce(a, 'm v=2i 2\nm v=3 3', 'm v=4 3', 'm w=true 5')).toEqual([
    conflict('v', 'integer', 1),
    undefined,
    conflict('w', 'boolean', 1),
  ]);
  expect((await held(b)).sort()).toEqual(['1=1', '1=1', '3=4']);
});

clusterTest('each write keeps its level, and those that are joined share a hint', {}, async (cluster, a, _, c) => {
  await takeDown(cluster, c);
  const failure = expect.stringContaining('consistency all needs 3');
  expect(await writeAtOnce(a, ['m v=1 1', 'all'], 'm v=2 2', ['m v=3 3', 'all'], 'm v=4 4')).toEqual([
    failure,
    undefined,
    failure,
    undefined,
  ]);
  await bringUp(cluster, c);
  await cluster.settle();
  expect(await held(c)).toEqual(expect.arrayContaining(['2=2', '4=4']));
  expect(a.statistic('hh', 'writeShardReq')).toBe(2);
});

clusterTest('more writes than one batch may join are all stored', {}, async (_, a, b) => {
  const callsBefore = b.statistic('cluster', 'writeShardReq');
  await writeAtOnce(a, ...Array.from({ length: 600 }, (_, second) => `m v=1 ${second}`));
  expect(b.statistic('cluster', 'writeShardReq') - callsBefore).toBe(3);
  expect(await held(b)).toHaveLength(600);
});

clusterTest('a write that is overdue when its turn ends keeps its own version', {}, async ({ clock }, a) => {
  const { metadata } = a.running;
  const versionsSent: number[] = [];
  const shardWriter = { write: async ({ batch }) => void versionsSent.push(batch.versions[0].micros) };
  const joiner = new WriteJoiner({ host: { clock }, metadata }, shardWriter);
  const point = { measurement: 'm', tags: [], time: 0n, fields: [{ name: 'v', type: 'float', value: 1 }] };
  const write = (micros: number, leftMs: number) =>
    joiner.write({
      shard: allShards(metadata.state)[0].shard,
      batch: batchOf([point], { micros, node: 1 }),
      consistency: 'one',
      deadlineMs: clock.monotonicMs() + leftMs,
    });
  await Promise.all([write(1, 0), write(3, 1000), write(2, 1000)]);
  expect(versionsSent).toEqual([1, 3]);
});
