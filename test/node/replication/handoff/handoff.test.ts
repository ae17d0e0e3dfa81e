import { describe, expect, vi } from 'vitest';
import { CURSOR_BYTES, encodeCursor, encodeHint } from '../../../../node/replication/handoff/hint-format.ts';
import { BATCH_FORMAT, encodeBatch } from '../../../../shared/batch/codec.ts';
import { encodeFrame } from '../../../../shared/bytes/frame.ts';
import { writeFileAtomically } from '../../../../shared/host/atomic-file.ts';
import type { NodeId } from '../../../../shared/ids.ts';
import { allShards } from '../../../../shared/metadata/lookup.ts';
import type { ClusterShape, Overrides, SimulatedCluster } from '../../../simulation/cluster.ts';
import type { SimulatedNode } from '../../../simulation/node.ts';
import { batchOf } from '../../../support/points.ts';
import { bringUp, clusterTest, durationOf, failWrites, firstShard, held, marksOf, takeDown } from '../support.ts';

/** Anti-entropy is off, so that what arrives came by handoff, and marks stay to be seen. */
function handoff(settings: Overrides[string] = {}): Partial<ClusterShape> {
  return { settings: { 'hinted-handoff': settings, 'anti-entropy': { enabled: false } } };
}

async function writeEach(node: SimulatedNode, count: number, firstSecond = 0): Promise<void> {
  for (let second = firstSecond; second < firstSecond + count; second++) await node.write(`m v=1 ${second}`, 'quorum');
}

function frameOf(second: number): Uint8Array {
  const fields = [{ name: 'v', type: 'float', value: 1 } as const];
  return encodeBatch(batchOf([{ measurement: 'm', tags: [], time: BigInt(second) * 1_000_000_000n, fields }]));
}

/** Restarts `sender` with a queue of these frames. */
async function plantQueue(
  cluster: SimulatedCluster,
  sender: SimulatedNode,
  node: NodeId,
  frames: Uint8Array[],
  shard = firstShard(sender),
): Promise<void> {
  const directory = `/data/hh/${node}/${shard}`;
  const hints = frames.flatMap((frame) => encodeHint({ queuedAtMicros: cluster.clock.wallMicros(), rows: 1, frame }));
  sender.crash();
  await sender.disk.makeDirectory(directory);
  await writeFileAtomically(sender.disk, `${directory}/0000000001.hints`, [encodeCursor(CURSOR_BYTES), ...hints]);
  await bringUp(cluster, sender);
}

describe('delivery', () => {
  clusterTest('during a peek does not make the queue look damaged', handoff(), async (cluster, a, _, c) => {
    const replica = { node: c.id, shard: firstShard(a) };
    await takeDown(cluster, c);
    await writeEach(a, 3);
    await cluster.clock.sleep(1000);
    vi.spyOn(a.disk, 'open').mockImplementationOnce(async (path, mode) => {
      expect(path).toMatch(/\.hints$/);
      await bringUp(cluster, c);
      await cluster.settle();
      return a.disk.open(path, mode);
    });
    const damages = [];
    for await (const { damage } of a.running.replication.handoff.peek(replica)) damages.push(damage?.reason);
    expect([damages, await held(c)]).toEqual([[], ['0=1', '1=1', '2=1']]);
  });

  clusterTest('starts at once when the owner returns, and is counted', handoff(), async (cluster, a, _, c) => {
    const path = `/data/hh/${c.id}/${firstShard(a)}`;
    const tags = { node: `${c.id}`, path };
    const processor = (): unknown => a.stats?.snapshot().find(({ name }) => name === 'hh_processor');
    await takeDown(cluster, c);
    await writeEach(a, 5);
    const bytes = a.statistic('hh', 'bytesWritten');
    expect(processor()).toMatchObject({ tags, values: { queueBytes: bytes, queueDepth: 1, writeShardReqPoints: 5 } });
    expect(a.statistic('hh_node', 'queueTotalSize')).toBe(bytes + CURSOR_BYTES);
    expect(a.statistic('hh_database', 'queueBytes')).toBe(bytes);

    await cluster.clock.sleep(30_000);
    await bringUp(cluster, c);
    expect(await durationOf(cluster, cluster.settle())).toBeLessThan(200);
    expect(await held(c)).toHaveLength(5);
    expect(processor()).toMatchObject({ values: { queueBytes: 0, queueDepth: 0, bytesRead: bytes, writeNodeReq: 5 } });
    expect(await a.disk.stat(path)).toBeUndefined();
  });

  clusterTest(
    'keeps to the rate limit, and live writes pass it',
    handoff({ 'retry-rate-limit': 200, 'batch-size': 1 }),
    async (cluster, a, _, c) => {
      await takeDown(cluster, c);
      await writeEach(a, 20);
      const expectedMs = (a.statistic('hh', 'queueBytes') / 200) * 1000;
      await bringUp(cluster, c);
      const drained = durationOf(cluster, cluster.settle());
      expect(await durationOf(cluster, a.write('m v=2 100', 'all'))).toBeLessThan(50);
      expect(await held(c)).toContain('100=2');
      expect((await drained) / expectedMs).toBeCloseTo(0.95, 1);
    },
  );

  clusterTest('backs off, and keeps each hint until the owner has it on disk', handoff(), async (cluster, a, _, c) => {
    failWrites(c, /data\/data/);
    await writeEach(a, 1);
    await cluster.clock.sleep(60_000);
    expect(a.statistic('hh', 'writeNodeReqFail')).toBeGreaterThanOrEqual(5);
    expect(a.statistic('hh', 'writeNodeReqFail')).toBeLessThanOrEqual(7);
    c.diskFault = undefined;
    await a.write('m v=1 1', 'all');
    expect(await durationOf(cluster, cluster.settle())).toBeLessThan(1100);
    expect(await held(c)).toEqual(['0=1', '1=1']);
  });

  clusterTest('of one shard is not held up by another that fails', handoff(), async (cluster, a, _, c) => {
    const broken = firstShard(a);
    await takeDown(cluster, c);
    await a.write('m v=1 1\nm v=2 7200', 'quorum');
    failWrites(c, new RegExp(`logs/${broken}-`));
    await bringUp(cluster, c);
    await cluster.clock.sleep(500);
    expect(await held(c)).toEqual(['7200=2']);
  });

  clusterTest(
    'does not undo a later overwrite or delete',
    handoff({ 'retry-rate-limit': 100, 'batch-size': 1 }),
    async (cluster, a, b, c) => {
      await takeDown(cluster, c);
      await writeEach(a, 4);
      await b.query('DELETE FROM m WHERE time = 2s');
      await bringUp(cluster, c);
      await b.write('m v=9 3', 'all');
      await cluster.settle();
      expect(await held(c)).toEqual(['0=1', '1=1', '3=9']);
    },
  );
});

describe('a hint that is not delivered', () => {
  clusterTest('because the queue is full marks the replica', handoff({ 'max-size': 500 }), async (cluster, a, b, c) => {
    const { id } = c;
    await takeDown(cluster, c);
    await writeEach(a, 10);
    expect(a.statistic('hh_node', 'queueTotalSize')).toBeLessThanOrEqual(500 + CURSOR_BYTES);
    expect(a.statistic('hh', 'writeOverflow') + a.statistic('hh', 'writeShardReq')).toBe(10);
    await cluster.until('the mark', () => marksOf(b, id).length > 0);
    expect(marksOf(b, id)).toEqual([
      expect.stringMatching(/^hint queue is full: max-size limit exceeded: \(\d+\/500\)$/),
    ]);
  });

  clusterTest('marks it durably with no coordinator up', handoff({ enabled: false }), async (cluster, a, b, c) => {
    const { id } = c;
    cluster.coordinators[0].crash();
    await takeDown(cluster, b, c);
    await a.write('m v=1 1');
    a.crash('all');
    for (const machine of cluster.machines) machine.start();
    await cluster.settle();
    expect(marksOf(b, id)).toEqual(['hinted handoff is disabled']);
  });

  clusterTest(
    'because too many wait marks the replica',
    handoff({ 'max-writes-pending': 1 }),
    async (cluster, a, b, c) => {
      const { id } = c;
      await takeDown(cluster, c);
      // Each is too large to be joined with the others.
      const lines = (second: number): string => `m v=1,s="${'x'.repeat(5000)}" ${second}`;
      await Promise.all(Array.from({ length: 10 }, (_, second) => a.write(lines(second))));
      expect(a.statistic('hh', 'writeBlocked')).toBeGreaterThan(0);
      await cluster.until('the mark', () => /max-writes-pending/.test(marksOf(b, id).join()));
    },
  );

  clusterTest(
    'because it is too old marks the replica, and younger ones stay',
    handoff({ 'max-age': '30s', 'purge-interval': '1s' }),
    async (cluster, a, b, c) => {
      const { id } = c;
      await takeDown(cluster, c);
      await writeEach(a, 3);
      await cluster.clock.sleep(20_000);
      await writeEach(a, 1, 50);
      await cluster.clock.sleep(12_000);
      expect(a.statistic('hh', 'writeExpired')).toBe(3);
      expect(marksOf(b, id)).toEqual(['hints passed max-age']);
      await bringUp(cluster, c);
      await cluster.settle();
      expect(await held(c)).toEqual(['50=1']);
    },
  );

  clusterTest(
    'because it can never be applied goes to a capped quarantine, and the queue moves on',
    handoff({ 'max-quarantine-size': '8k' }),
    async (cluster, a, b, c) => {
      const malformed = encodeFrame(BATCH_FORMAT, Buffer.from('not a batch'));
      const rotten = frameOf(9).map((byte, index) => (index === 30 ? byte ^ 1 : byte));
      await plantQueue(cluster, a, c.id, [frameOf(1), malformed, frameOf(2), rotten, malformed, frameOf(3)]);
      await cluster.settle();
      expect(await held(c)).toEqual(['1=1', '2=1', '3=1']);
      expect(a.statistic('hh', 'writeDropped')).toBe(3);
      expect(await a.disk.list('/data/hh/quarantine')).toHaveLength(2);
      expect(marksOf(b, c.id)).toEqual(['a hint could not be applied']);
    },
  );

  clusterTest('because its shard was dropped vanishes', handoff(), async (cluster, a, _, c) => {
    const { id } = c;
    await takeDown(cluster, c);
    await writeEach(a, 3);
    await a.query('DROP DATABASE db; CREATE DATABASE db');
    await cluster.until('the queue to go', () => a.statistic('hh_node', 'queueTotalSize') === 0, 100);
    expect(await a.disk.list(`/data/hh/${id}`)).toEqual([]);
    await bringUp(cluster, c);
    await cluster.settle();
    expect(await held(c)).toEqual([]);
  });

  clusterTest(
    'because its node no longer owns the shard goes to those that do',
    { ...handoff(), replicas: 2 },
    async (cluster, ...nodes) => {
      const { shard } = allShards(nodes[0].running.metadata.state)[0];
      const owners = nodes.filter(({ id }) => shard.owners.includes(id));
      const [former] = nodes.filter((node) => !owners.includes(node));
      await plantQueue(cluster, owners[0], former.id, [frameOf(1)]);
      await cluster.settle();
      expect(await Promise.all([...owners, former].map(held))).toEqual([['1=1'], ['1=1'], []]);
    },
  );
});
