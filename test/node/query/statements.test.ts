import { describe, expect, test } from 'vitest';
import { ParseError } from '../../../node/influxql/errors.ts';
import { SECOND } from '../../../shared/time/duration.ts';
import { SimulatedCluster } from '../../simulation/cluster.ts';
import type { SimulatedNode } from '../../simulation/node.ts';
import { DATABASE } from '../../simulation/workload.ts';
import { SeededRandom } from '../../support/seeded-random.ts';

/** Three nodes with two replicas of each shard, so that every node needs another for a whole answer. */
function onCluster(scenario: (cluster: SimulatedCluster) => Promise<void>): () => Promise<void> {
  return () => {
    const cluster = new SimulatedCluster({ nodes: 3, coordinators: 1, replicas: 2, settings: {} }, new SeededRandom(1));
    return cluster.clock.run(cluster.start().then(() => scenario(cluster)));
  };
}

async function rows(node: SimulatedNode, text: string): Promise<unknown[][]> {
  return (await node.query(text)).series.flatMap((series) => series.values);
}

const hosts = (count: number): string[] => Array.from({ length: count }, (_, index) => `h${index}`).sort();
const lines = (names: readonly string[]): string => names.map((host) => `m,host=${host} f=1,state="ok" 1`).join('\n');

test(
  'SHOW SERIES loses and repeats nothing when a node dies under it',
  onCluster(async ({ nodes }) => {
    // Long names, so that a remote answer is more than the window that the network lets it send ahead.
    const names = hosts(24_000).map((host) => host.padEnd(500, '-'));
    for (let from = 0; from < names.length; from += 4000)
      await nodes[0].write(lines(names.slice(from, from + 4000)), 'all');
    const request = { text: 'SHOW SERIES', database: DATABASE, policy: '', readOnly: false };
    const keys: unknown[] = [];
    let streamsAtCrash = 0;
    for await (const event of nodes[0].running.queries.query({ ...request, signal: new AbortController().signal })) {
      if (event.kind === 'end') expect(event.error).toBeUndefined();
      if (event.kind !== 'rows') continue;
      keys.push(...event.columns[0].values);
      if (streamsAtCrash > 0) continue;
      streamsAtCrash = nodes[0].statistic('rpc', 'totalStreams');
      const sentBytes = (node: SimulatedNode): number => node.statistic('rpc', 'rpcWriteBytes');
      (sentBytes(nodes[1]) > sentBytes(nodes[2]) ? nodes[1] : nodes[2]).crash();
    }
    expect(nodes[0].statistic('rpc', 'totalStreams')).toBeGreaterThan(streamsAtCrash);
    expect(keys.join() === names.map((host) => `m,host=${host}`).join()).toBe(true);
  }),
);

describe('a delete', () => {
  test(
    'works with a replica down, holds on its return and spares later writes',
    onCluster(async (cluster) => {
      const [first, second, third] = cluster.nodes;
      await first.write(lines(hosts(10)), 'all');
      third.crash();
      await first.query("DELETE FROM m WHERE host != 'h0'");
      await second.write(lines(['h1']));
      third.start();
      await cluster.settle();
      for (const node of cluster.nodes) {
        expect(await rows(node, 'SHOW TAG VALUES WITH KEY = host')).toEqual([
          ['host', 'h0'],
          ['host', 'h1'],
        ]);
      }
    }),
  );

  test(
    'refuses a condition on a field, which as a missing tag would match every series',
    onCluster(async ({ nodes: [node] }) => {
      await node.write(lines(hosts(3)), 'all');
      for (const where of ["state != 'ok'", "host = 'h0' OR f > 1", "host::field != ''", 'absent = 1']) {
        await expect(node.query(`DELETE FROM m WHERE ${where}`)).rejects.toThrow(
          /^shard \d+: fields not supported in WHERE clause during deletion$/,
        );
      }
      expect(await rows(node, 'SHOW SERIES CARDINALITY')).toEqual([[3n]]);
    }),
  );

  test(
    'by predicate takes equalities joined by AND, and nothing else',
    onCluster(async ({ nodes: [node] }) => {
      await node.write(`${lines(hosts(3))}\nm,host=h2 f=1 2\nn,host=h0 f=1 1`, 'all');
      const range = { start: SECOND, end: 2n * SECOND };
      const remove = (predicate: string): Promise<void> =>
        node.call(({ queries }) => queries.deletePoints({ database: DATABASE, policy: '', range, predicate }));
      for (const predicate of ['host != "h0"', 'host = "h0" OR host = "h1"', 'host = 1', 'host', '_field = "f"']) {
        await expect(remove(predicate)).rejects.toThrow(/^predicate /);
      }
      const nested = `${'('.repeat(600)}host="h0"${')'.repeat(600)}`;
      await expect(remove(nested)).rejects.toThrow(
        new ParseError('expression nesting depth limit exceeded: (501/500)'),
      );
      await remove('_measurement="m" and (host="h0")');
      expect((await rows(node, 'SHOW SERIES')).flat()).toEqual(['m,host=h1', 'm,host=h2', 'n,host=h0']);
      await remove('');
      expect((await rows(node, 'SHOW SERIES')).flat()).toEqual(['m,host=h2']);
    }),
  );
});

test(
  'DROP SHARD removes the series of one shard that SHOW SHARDS lists',
  onCluster(async ({ nodes }) => {
    await nodes[0].write(lines(hosts(30)), 'all');
    const shards = await rows(nodes[1], 'SHOW SHARDS');
    expect(shards.map((shard) => shard.at(-1))).toEqual(Array(3).fill(expect.stringMatching(/^\d+,\d+$/)));
    expect(await rows(nodes[1], 'SHOW SHARD GROUPS')).toEqual([
      [shards[0][3], DATABASE, 'autogen', ...shards[0].slice(4, 7)],
    ]);
    await nodes[1].query(`DROP SHARD ${shards[0][0]}`);
    expect(await rows(nodes[2], 'SHOW SHARDS')).toEqual(shards.slice(1));
    const { length } = await rows(nodes[2], 'SHOW SERIES');
    expect(length > 0 && length < 30).toBe(true);
  }),
);

test(
  'a change by GET warns that it needs a POST, unless it is a DELETE',
  onCluster(async ({ nodes }) => {
    const warns = async (text: string): Promise<boolean> => {
      const request = { text, database: DATABASE, policy: '', readOnly: true, signal: new AbortController().signal };
      const events: unknown[] = [];
      for await (const event of nodes[0].running.queries.query(request)) events.push(event);
      return JSON.stringify(events).includes('please use a POST request');
    };
    expect([await warns('DROP SERIES FROM m'), await warns('DELETE FROM m')]).toEqual([true, false]);
  }),
);
