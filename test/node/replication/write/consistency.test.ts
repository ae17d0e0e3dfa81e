import { describe, expect } from 'vitest';
import { allShards } from '../../../../shared/metadata/lookup.ts';
import { bringUp, clusterTest, durationOf, failWrites, held, marksOf, takeDown } from '../support.ts';

/** The words on which Telegraf drops a batch instead of sending it again. */
const DROPS = /database not found|retention policy not found|queue not empty|beyond retention|partial write|to parse/;

function retryable(status: number, message: RegExp): object {
  return { status, message: expect.toSatisfy((text: string) => message.test(text) && !DROPS.test(text)) };
}

describe('levels', () => {
  clusterTest('while all owners are healthy, even `one` stores on all of them', {}, async (_, ...nodes) => {
    await nodes[0].write('m v=1 1', 'one');
    expect(await Promise.all(nodes.map(held))).toEqual([['1=1'], ['1=1'], ['1=1']]);
    expect(nodes[0].stats?.snapshot().find(({ name }) => name === 'write')?.values).toMatchObject({
      req: 2,
      pointReq: 2,
      pointReqLocal: 2,
      pointReqRemote: 4,
      pointReqHH: 0,
      writeOk: 2,
    });
    expect(nodes[1].statistic('cluster', 'writeShardPointsReq')).toBe(2);
  });

  clusterTest('each level needs its number of owners', {}, async (cluster, a, b, c) => {
    await takeDown(cluster, c);
    await a.write('m v=1 1', 'quorum');
    await expect(a.write('m v=2 2', 'all')).rejects.toMatchObject(
      retryable(500, /^write failed: shard \d+ was stored by 2 of its 3 owners, .* needs 3 \(node \d+ is down\)$/),
    );
    await takeDown(cluster, b);
    await a.write('m v=3 3', 'one');
    await expect(a.write('m v=4 4', 'quorum')).rejects.toMatchObject(retryable(500, /stored by 1 of its 3/));
    expect(a.statistic('write', 'writePartial')).toBe(2);
  });

  clusterTest('only `any` is content with a hint', { nodes: 2, replicas: 1 }, async (cluster, a, b) => {
    const lines = (value: number): string =>
      Array.from({ length: 20 }, (_, host) => `m,host=${host} v=${value} ${value}`).join('\n');
    await takeDown(cluster, b);
    await expect(a.write(lines(1), 'one')).rejects.toMatchObject(retryable(500, /stored by 0 of its 1/));
    await a.write(lines(2), 'any');
    a.crash('all');
    a.start();
    b.start();
    await cluster.settle();
    expect(new Set(await held(b))).toEqual(new Set(['2=2']));
    expect((await a.query('SELECT count(v) FROM m WHERE time = 2s')).series[0].values).toEqual([[2, 20]]);
  });

  clusterTest('a write that waits too long for its level times out', {}, async (cluster, a, _, c) => {
    c.diskFault = () => cluster.clock.sleep(60_000);
    const write = expect(a.write('m v=1 1', 'all')).rejects.toMatchObject(retryable(500, /^timeout$/));
    expect(await durationOf(cluster, write)).toBeCloseTo(10_000, -2);
    expect(a.statistic('write', 'writeTimeout')).toBe(1);
  });

  clusterTest('a full disk is a 503', { nodes: 1, replicas: 1 }, async (_, a) => {
    failWrites(a, /data\/data|hh/, 'ENOSPC');
    await expect(a.write('m v=1 1')).rejects.toMatchObject(retryable(503, /^write refused: /));
    await expect(a.write('m v=1 1', 'any')).rejects.toMatchObject(retryable(503, /^write refused: /));
  });
});

describe('an owner that stops answering', () => {
  clusterTest('because it was killed delays no write at all', {}, async (cluster, a, _, c) => {
    c.crash();
    expect(await durationOf(cluster, a.write('m v=1 1', 'quorum'))).toBeLessThan(50);
  });

  clusterTest(
    'for a moment, as when it changes servers, fails no write that needs it',
    {},
    async (cluster, a, _, c) => {
      c.setConnected(false);
      cluster.clock.after(300, () => c.setConnected(true));
      await a.write('m v=1 1', 'all');
      expect(await held(c)).toEqual(['1=1']);
    },
  );

  clusterTest('delays one write by replica-wait, and no later one', {}, async (cluster, a, _, c) => {
    c.pause();
    expect(await durationOf(cluster, a.write('m v=1 1', 'quorum'))).toBeCloseTo(1000, -2);
    for (let i = 0; i < 20; i++) {
      expect(await durationOf(cluster, a.write('m v=2 2', 'quorum'))).toBeLessThan(50);
      await cluster.clock.sleep(1000);
    }
    expect(await durationOf(cluster, a.write('m v=3 3', 'all').catch(String))).toBeLessThan(50);
    c.resume();
    await cluster.settle();
    expect(await held(c)).toEqual(['1=1', '2=2', '3=3']);
  });

  clusterTest(
    'is sent no more than max-write-bytes-in-flight',
    { settings: { cluster: { 'max-write-bytes-in-flight': 300 } } },
    async (cluster, a, _, c) => {
      c.diskFault = () => cluster.clock.sleep(2000);
      const before = c.statistic('cluster', 'writeShardReq');
      const writes = Promise.all(Array.from({ length: 50 }, (_, i) => a.write(`m v=${i} ${i}`, 'quorum')));
      await cluster.clock.sleep(900);
      expect(c.statistic('cluster', 'writeShardReq') - before).toBeLessThanOrEqual(6);
      await writes;
      c.diskFault = undefined;
      await cluster.settle();
      expect(await held(c)).toHaveLength(50);
    },
  );

  clusterTest('is still asked when the level needs it', {}, async (cluster, a, b, c) => {
    await takeDown(cluster, b);
    c.diskFault = (operation) => (operation === 'sync' ? cluster.clock.sleep(1500) : undefined);
    const first = a.write('m v=1 1', 'quorum');
    await cluster.clock.sleep(1200);
    await Promise.all([first, a.write('m v=2 2', 'quorum')]);
    expect(await held(c)).toEqual(['1=1', '2=2']);
  });
});

describe('an owner that misses an acknowledged write', () => {
  clusterTest('gets it although the sender crashes straight away', {}, async (cluster, a, _, c) => {
    c.setConnected(false);
    await a.write('m v=1 1', 'one');
    a.crash('all');
    c.setConnected(true);
    await bringUp(cluster, a);
    await cluster.settle();
    expect(await held(c)).toEqual(['1=1']);
  });

  clusterTest('gets it when it is the sender, and its own log failed', {}, async (cluster, a) => {
    failWrites(a, /data\/data/);
    await a.write('m v=1 1', 'quorum');
    a.diskFault = undefined;
    await cluster.settle();
    expect(await held(a)).toEqual(['1=1']);
  });

  clusterTest('is marked in metadata when it is the sender, and its whole disk failed', {}, async (_, a, b) => {
    failWrites(a, /data\/data|hh|repair-marks/);
    await a.write('m v=1 1', 'quorum');
    expect(marksOf(b, a.id)).toEqual(['cannot queue a hint: EIO']);
  });

  clusterTest('fails the write if that cannot be recorded anywhere', {}, async (cluster, a) => {
    cluster.coordinators[0].crash();
    failWrites(a, /data\/data|hh|repair-marks/);
    await expect(a.write('m v=1 1', 'quorum')).rejects.toMatchObject(retryable(500, /cannot mark|timeout/));
  });
});

describe('rejected rows', () => {
  clusterTest('do not come back through hints', {}, async (cluster, a, _, c) => {
    await a.write('m v=1 1', 'all');
    await takeDown(cluster, c);
    await expect(a.write('m v=2i 2\nm v=3 3', 'quorum')).rejects.toMatchObject({
      status: 400,
      message:
        'partial write: field type conflict: input field "v" on measurement "m" is type integer, already exists as type float dropped=1',
    });
    await expect(a.write('m v=4i 4', 'any')).rejects.toMatchObject({ status: 400 });
    await bringUp(cluster, c);
    await cluster.settle();
    expect(await held(c)).toEqual(['1=1', '3=3']);
    expect(marksOf(a, c.id)).toEqual([]);
  });

  clusterTest(
    'that only some owners reject get the shard marked for repair',
    { settings: { 'anti-entropy': { enabled: false } } },
    async (cluster, a, b, c) => {
      await takeDown(cluster, c);
      await a.write('m v=1 1', 'quorum');
      a.pause();
      await bringUp(cluster, c);
      await expect(b.write('m v=2i 2', 'quorum')).rejects.toMatchObject({ status: 400 });
      await cluster.until('the marks', () => marksOf(b, b.id).includes('owners rejected different rows'));
    },
  );

  clusterTest('outside the retention policy are counted, and the others stored', {}, async (cluster, a) => {
    await a.query('CREATE DATABASE short WITH DURATION 1d');
    const now = Math.floor(cluster.clock.wallMicros() / 1e6);
    await expect(a.write(`m v=1 1\nm v=2 ${now}`, 'all', 'short')).rejects.toMatchObject({
      status: 400,
      message: 'partial write: points beyond retention policy dropped=1',
    });
    expect(await held(a)).toEqual([`${now}=2`]);
    expect(a.statistic('write', 'writeDrop')).toBe(1);
  });
});

describe('metadata', () => {
  clusterTest('an unknown database or policy gets the error of InfluxDB', { nodes: 1 }, async (_, a) => {
    await expect(a.write('m v=1 1', 'one', 'nope')).rejects.toMatchObject({
      status: 404,
      message: 'database not found: "nope"',
    });
    await a.query('CREATE DATABASE bare; DROP RETENTION POLICY autogen ON bare');
    await expect(a.write('m v=1 1', 'one', 'bare')).rejects.toMatchObject({
      status: 500,
      message: 'retention policy not found: autogen',
    });
  });

  clusterTest('concurrent writes into new periods share their proposals', {}, async (_, a) => {
    const before = a.running.metadata.state.index;
    await Promise.all(Array.from({ length: 40 }, (_, i) => a.write(`m v=1 ${7200 + (i % 2) * 3600 + i}`, 'all')));
    expect(allShards(a.running.metadata.state)).toHaveLength(3);
    expect(a.running.metadata.state.index - before).toBe(2);
  });

  clusterTest(
    'with no coordinator, existing groups take writes and new ones ask for a retry',
    {},
    async (cluster, a) => {
      cluster.coordinators[0].crash();
      await cluster.clock.sleep(10_000);
      await a.write('m v=1 1', 'all');
      await expect(a.write('m v=1 7200')).rejects.toMatchObject(retryable(500, /cannot create a shard group/));
    },
  );

  clusterTest('an owner catches up on a group that it has not seen', {}, async (cluster, a, _, c) => {
    cluster.network.blackHoles.add(({ from, to }) => from === 'c1' && to === c.name);
    await a.write('m v=1 7200', 'all');
    expect(await held(c)).toEqual(['7200=1']);
  });

  clusterTest('a drop record removes the files, also from a node that was down', {}, async (cluster, a, b, c) => {
    await takeDown(cluster, c);
    await a.query('DROP DATABASE db');
    await bringUp(cluster, c);
    await cluster.until('the shards to go', () => [a, b, c].every((node) => node.running.store.shards().length === 0));
  });
});
