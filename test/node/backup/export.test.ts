import { describe, expect } from 'vitest';
import { ownersOf } from '../../../node/replication/ownership.ts';
import { cell, mark, plant } from '../replication/anti-entropy/support.ts';
import { clusterTest, failWrites, firstShard, held, takeDown } from '../replication/support.ts';
import { onCoordinator, pointsOf, restoreCopy, takeBackup } from './support.ts';

/** Nothing but the backup itself mends a copy. */
const UNMENDED = {
  'anti-entropy': { enabled: false },
  'hinted-handoff': { 'retry-interval': '1h', 'retry-max-interval': '1h' },
  rebalance: { enabled: false },
};
const LOGS = /\/logs\//;

describe('a backup holds an acknowledged write', () => {
  clusterTest('that no owner has, only a hint', { settings: UNMENDED }, async (cluster, a, b, c) => {
    for (const node of [a, b, c]) failWrites(node, LOGS);
    await a.write('m v=7 1', 'any');
    await cluster.clock.sleep(100);
    for (const node of [a, b, c]) node.diskFault = undefined;
    expect(await Promise.all([a, b, c].map(held))).toEqual([[], [], []]);

    const backup = await takeBackup(cluster, b.id);
    expect(backup.listings).toMatchObject([{ node: b.id, unreached: [], gap: undefined }]);
    await restoreCopy(cluster, backup);
    expect(await pointsOf(c)).toEqual(['1=7']);
  });

  const noHints = { ...UNMENDED, 'hinted-handoff': { enabled: false } };
  clusterTest('that each of two marked owners lacks', { nodes: 2, settings: noHints }, async (cluster, a, b) => {
    for (const [writer, other, line] of [[a, b, 'm v=1 1'] as const, [b, a, 'm v=2 2'] as const]) {
      failWrites(other, LOGS);
      await writer.write(line);
      other.diskFault = undefined;
    }
    expect(await Promise.all([a, b].map(held))).toEqual([['1=1'], ['2=2']]);

    const backup = await takeBackup(cluster);
    expect(backup.listings[0].gap).toBeUndefined();
    await restoreCopy(cluster, backup);
    expect(await pointsOf(a)).toEqual(['1=1', '2=2']);
  });

  clusterTest('whose hint is on a node that is down', { settings: UNMENDED }, async (cluster, a, b, c) => {
    await plant([b], [cell('x', 1, 5)]);
    await takeDown(cluster, c);
    const backup = await takeBackup(cluster, a.id);
    expect(backup.listings).toMatchObject([{ node: a.id, unreached: ['n3:8086'], gap: undefined }]);
    await restoreCopy(cluster, backup);
    expect(await pointsOf(b)).toEqual(['1=5']);
  });

  clusterTest('that only a surplus copy has', { settings: UNMENDED }, async (cluster, a, b, c) => {
    await plant([c], [cell('x', 1, 5)]);
    // Its hand-over goes to the owners in turn, and gets no further than the first.
    const shard = firstShard(a);
    const [first, second] = ownersOf(a.running.metadata.state, shard).flatMap((id) =>
      [a, b].filter((n) => n.id === id),
    );
    failWrites(first, LOGS);
    await cluster.propose({
      kind: 'removeShardCopy',
      shard,
      node: c.id,
      isNodeDown: true,
      force: false,
      startedAt: 0n,
    });
    await cluster.clock.sleep(1000);
    expect(await Promise.all([second, c].map(held))).toEqual([[], ['1=5']]);

    const backup = await takeBackup(cluster, second.id);
    expect(backup.listings).toMatchObject([{ node: second.id, unreached: [], gap: undefined }]);
    first.diskFault = undefined;
    await restoreCopy(cluster, backup);
    expect(await pointsOf(second)).toEqual(['1=5']);
  });
});

clusterTest(
  'a marked copy is passed over, and owned up to if it is the last',
  { nodes: 2, settings: UNMENDED },
  async (cluster, a, b) => {
    await mark(a);
    expect((await takeBackup(cluster, a.id)).listings[0].node).toBe(b.id);

    const down = b.id;
    await takeDown(cluster, b);
    const { listings } = await takeBackup(cluster);
    expect(listings[0].gap).toBe(`its copy is marked for repair, and node ${down} did not answer`);

    await takeDown(cluster, a);
    await expect(takeBackup(cluster)).rejects.toThrow(
      /^shard \d+ has no reachable replica: node \d at n\d:8086: it is down; /,
    );
  },
);

clusterTest(
  'a backup is whole at every step of a move',
  { nodes: 2, replicas: 1, settings: UNMENDED },
  async (cluster, a, b) => {
    const lines = Array.from({ length: 8 }, (_, host) => `m,host=${host} v=${host} ${host}`);
    await a.write(lines.join('\n'));
    const shard = firstShard(a);
    const current = (): { owners: readonly number[]; move?: object; surplus?: object } =>
      a.running.metadata.state.databases[0].policies[0].groups[0].shards[0];
    const [from, to] = current().owners[0] === a.id ? [a.id, b.id] : [b.id, a.id];
    const steps = [
      { kind: 'copyShard', shard, source: from, to, startedAt: 0n },
      { kind: 'removeShardCopy', shard, node: from, isNodeDown: false, force: false, startedAt: 0n },
    ] as const;
    const backups = [];
    for (const step of steps) {
      await onCoordinator(cluster, (coordinator) => coordinator.propose(step));
      do {
        backups.push(await takeBackup(cluster, to), await takeBackup(cluster, from));
        expect(backups.length).toBeLessThan(100);
        await cluster.clock.sleep(backups.length * 5);
      } while (current().move !== undefined || current().surplus !== undefined);
    }
    expect(current().owners).toEqual([to]);
    // Backups of the same files need not each be restored.
    const distinct = new Map(backups.map((backup) => [[...backup.files.keys()].join(), backup]));
    expect(distinct.size).toBeGreaterThan(1);
    for (const [index, backup] of [...distinct.values()].entries()) {
      await restoreCopy(cluster, backup, { newdb: `copy${index}` });
      expect(await pointsOf(a, `copy${index}`)).toEqual(lines.map((_, host) => `${host}=${host}`));
    }
  },
);
