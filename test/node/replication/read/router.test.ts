import { describe, expect } from 'vitest';
import type { ShardHandler, ShardReads } from '../../../../node/replication/shard-router.ts';
import { LimitError } from '../../../../shared/errors.ts';
import type { NodeId, ShardId } from '../../../../shared/ids.ts';
import { allShards } from '../../../../shared/metadata/lookup.ts';
import type { SimulatedNode } from '../../../simulation/node.ts';
import { diskError } from '../../../support/memory-disk.ts';
import {
  bringUp,
  clusterTest,
  DETECTION_MS,
  durationOf,
  failWrites,
  firstShard,
  marksOf,
  takeDown,
} from '../support.ts';

const NO_REPAIR = { 'anti-entropy': { enabled: false } };
const SLOW_HANDOFF = { settings: { ...NO_REPAIR, 'hinted-handoff': { 'retry-rate-limit': 1, 'batch-size': 1 } } };

async function count(node: SimulatedNode): Promise<{ count: unknown; warnings: readonly string[] }> {
  const { series, warnings } = await node.query('SELECT count(v) FROM m');
  return { count: series.at(0)?.values?.[0][1] ?? 0, warnings };
}

async function writeThree(node: SimulatedNode): Promise<void> {
  for (const second of [1, 2, 3]) await node.write(`m v=1 ${second}`, 'one');
}

/** Registers the handler everywhere, and reads every shard through the first node. */
function register<Request, Chunk>(
  nodes: SimulatedNode[],
  handler: ShardHandler<Request, Chunk>,
): [ShardReads<Request, Chunk>, Parameters<ShardReads<Request, Chunk>['collect']>[0]] {
  const [reads] = nodes.map((node) => node.running.replication.router.register('test', handler));
  const shards = allShards(nodes[0].running.metadata.state).map(({ shard }) => shard.id);
  return [reads, { shards, signal: new AbortController().signal, warn: (text) => expect.unreachable(text) }];
}

describe('a replica that is behind', () => {
  clusterTest('is not needed while the local one is in sync', {}, async (_, a, b, c) => {
    await writeThree(a);
    expect(await count(b)).toEqual({ count: 3, warnings: [] });
    expect([a, c].map((node) => node.statistic('cluster', 'createIteratorReq'))).toEqual([0, 0]);
  });

  clusterTest('is not read while hints are pending, unless it is the last', SLOW_HANDOFF, async (cluster, a, b, c) => {
    await takeDown(cluster, c);
    await writeThree(a);
    await bringUp(cluster, c);
    expect(await count(c)).toEqual({ count: 3, warnings: [] });
    await takeDown(cluster, a, b);
    expect((await count(c)).warnings).toEqual(
      [
        `results may be incomplete: no in-sync replica of shard ${firstShard(c)} is reachable, and the one on node ${c.id} ` +
          'has writes waiting for it',
      ].map((text) => expect.toBeOneOf([text, text.replace('has writes waiting for it', 'is marked for repair')])),
    );
  });

  clusterTest('is not read in the first instant after a pause', SLOW_HANDOFF, async (cluster, a, _, c) => {
    const swallow = ({ to }: { to: string }): boolean => to === c.name;
    c.pause();
    const answer = cluster.clock.sleep(500).then(() => count(c));
    cluster.network.blackHoles.add(swallow);
    await writeThree(a);
    cluster.network.blackHoles.delete(swallow);
    c.resume();
    expect(await answer).toEqual({ count: 3, warnings: [] });
  });

  clusterTest('is not read in the first instant after a short cut', SLOW_HANDOFF, async (_, a, _b, c) => {
    c.setConnected(false);
    await writeThree(a);
    expect((await count(c)).warnings).toContainEqual(expect.stringContaining('has not caught up after an outage'));
    c.setConnected(true);
    expect(await count(c)).toEqual({ count: 3, warnings: [] });
  });

  clusterTest('warns when it returns to find nobody', {}, async (cluster, a, b, c) => {
    await takeDown(cluster, c);
    await writeThree(a);
    await takeDown(cluster, a, b);
    await bringUp(cluster, c);
    expect(await count(c)).toEqual({ count: 0, warnings: [expect.stringContaining('has not caught up')] });
    a.start();
    b.start();
    await cluster.settle();
    expect(await count(c)).toEqual({ count: 3, warnings: [] });
  });

  clusterTest('does not warn if it merely outlived the others', {}, async (cluster, a, b, c) => {
    await writeThree(a);
    await takeDown(cluster, a, b);
    expect(await count(c)).toEqual({ count: 3, warnings: [] });
  });

  clusterTest('stays avoided when the node with its hints dies', { settings: NO_REPAIR }, async (cluster, a, b, c) => {
    await takeDown(cluster, c);
    await writeThree(a);
    await cluster.clock.sleep(10);
    const { id } = a;
    a.crash();
    await bringUp(cluster, c);
    expect(await count(c)).toEqual({ count: 3, warnings: [] });
    await cluster.clock.sleep(DETECTION_MS);
    expect(marksOf(b, c.id)).toEqual([`its hints are on node ${id}, which went down`]);
    expect(await count(c)).toEqual({ count: 3, warnings: [] });
  });

  clusterTest(
    'is avoided after an empty disk until its mark is cleared',
    { settings: NO_REPAIR },
    async (cluster, a, _, c) => {
      await writeThree(a);
      c.wipe();
      await bringUp(cluster, c);
      expect(await count(c)).toEqual({ count: 3, warnings: [] });
      const { marks } = c.running.replication.lag;
      const [need] = marks.needs();
      expect(need).toMatchObject({ shard: firstShard(a), reason: 'empty disk' });

      await a.running.replication.lag.marks.add({ node: c.id, shard: need.shard }, 'during the repair');
      await cluster.settle();
      await marks.clear(need);
      expect(marksOf(a, c.id)).toEqual(['empty disk']);
      await marks.clear(marks.needs()[0]);
      expect(marksOf(a, c.id)).toEqual([]);
    },
  );

  clusterTest('warns while its disk is too full to learn of a new shard group', {}, async (_, a, _b, c) => {
    failWrites(c, /meta/, 'ENOSPC');
    await a.write('m v=1 7200', 'quorum');
    expect((await count(c)).warnings).toEqual([expect.stringContaining('may have missed changes to metadata')]);
    c.diskFault = undefined;
    expect(await count(c)).toEqual({ count: 1, warnings: [] });
  });

  clusterTest('obeys a delete that was made while it was down', {}, async (cluster, a, _, c) => {
    await writeThree(a);
    await takeDown(cluster, c);
    await a.query('DELETE FROM m WHERE time < 3s');
    await bringUp(cluster, c);
    expect(await count(c)).toEqual({ count: 1, warnings: [] });
  });
});

describe('a read', () => {
  for (const fault of ['crash', 'pause'] as const) {
    clusterTest(`goes on from its position after a ${fault}`, { nodes: 5, replicas: 2 }, async (cluster, ...nodes) => {
      const byId = new Map(nodes.map((node) => [node.id, node]));
      const [reads, options] = register<Map<ShardId, number>, [ShardId, number]>(nodes, async function* (done, shards) {
        for (const shard of shards.ids) {
          for (let row = done.get(shard) ?? 0; row < 5; row++) {
            await byId.get(shards.node)?.call(() => cluster.clock.sleep(10));
            yield [shard, row];
          }
        }
      });
      const done = new Map<ShardId, number>();
      let attempts = 0;
      const rows: string[] = [];
      const stream = reads.stream(options, async function* (open) {
        attempts++;
        for (const { node, chunks } of open(new Map(done))) {
          for await (const [shard, row] of chunks) {
            done.set(shard, row + 1);
            yield `${shard}:${row}`;
            if (attempts === 1 && node !== nodes[0].id && row === 2) byId.get(node)?.[fault]();
          }
        }
      });
      const reading = async (): Promise<void> => {
        for await (const row of stream) rows.push(row);
      };
      expect(await durationOf(cluster, reading())).toBeLessThan(DETECTION_MS);
      expect(attempts).toBe(2);
      expect(rows.sort()).toEqual(options.shards.flatMap((shard) => [0, 1, 2, 3, 4].map((row) => `${shard}:${row}`)));
    });
  }

  clusterTest('discards what a failing replica sent, and asks another', {}, async (_, ...nodes) => {
    const [reads, options] = register<undefined, NodeId>(nodes, async function* (_, { node }) {
      yield node;
      if (node !== nodes[2].id) throw diskError('EIO', 'a file');
    });
    expect(await reads.collect(options, undefined)).toEqual([nodes[2].id]);
  });

  clusterTest('passes on an error that is about the request', { replicas: 1 }, async (_, ...nodes) => {
    let runs = 0;
    const [reads, options] = register<undefined, number>(nodes, async function* (_, { node }) {
      yield runs++;
      if (node === nodes[1].id) throw new LimitError('max-select-series', 1, 2);
    });
    await expect(reads.collect(options, undefined)).rejects.toThrow('max-select-series limit exceeded: (2/1)');
    expect(runs).toBe(3);
  });

  clusterTest('fails, naming the shard, when it has no replica left', { replicas: 1 }, async (cluster, a, _, c) => {
    const { id } = c;
    const [{ shard }] = allShards(a.running.metadata.state).filter(({ shard }) => shard.owners.includes(id));
    c.crash();
    await expect(count(a)).rejects.toThrow(`shard ${shard.id} has no reachable replica: node ${id}: `);
    await cluster.clock.sleep(DETECTION_MS);
    await expect(count(a)).rejects.toThrow(`shard ${shard.id} has no reachable replica: node ${id} is down`);
  });

  clusterTest('is refused by a node that does not own the shard', { replicas: 1 }, async (_, ...nodes) => {
    const [reads, options] = register<undefined, unknown>(nodes, async function* (_, shards) {
      for (const { shard } of allShards(nodes[0].running.metadata.state))
        yield await shards.open(shard.id).then(Boolean);
    });
    await expect(reads.collect(options, undefined)).rejects.toThrow(/it does not own shard \d+/);
  });
});
