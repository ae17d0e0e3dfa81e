/** The life of one real cluster, told in commands. Each test goes on from where the last one ended. */
import { rmSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import type { HandoffListing } from '../../../coordinator/admin/handoff.ts';
import type { ClusterStatus, RpcListing } from '../../../coordinator/admin/health.ts';
import type { ClusterListing, ShardListing } from '../../../coordinator/admin/listings.ts';
import type { SeriesLocation } from '../../../coordinator/admin/locate.ts';
import type { RebalanceListing } from '../../../coordinator/admin/moves.ts';
import type { CompactionResult, MismatchListing } from '../../../coordinator/admin/shards.ts';
import type { RepairListing } from '../../../shared/admin/shard-repair.ts';
import { Client } from '../../support/client.ts';
import { freePort } from '../../support/ports.ts';
import { type NatsProcess, Processes, type TidemarkProcess } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';
import { Operator } from './support.ts';

const HOSTS = Array.from({ length: 30 }, (_, index) => `h${index}`);
const ENV = {
  TIDEMARK_REBALANCE_CHECK_INTERVAL: '100ms',
  TIDEMARK_META_HEARTBEAT_INTERVAL: '200ms',
  // A process that is stopped says farewell, and one that is starved of CPU must not be taken for down.
  TIDEMARK_META_FAILURE_TIMEOUT: '5m',
};

interface Member {
  readonly process: TidemarkProcess;
  readonly address: string;
  id: number;
}

const processes = new Processes();
let nats: NatsProcess;
let ctl: Operator;
let [first, second, a, b, c, passive, spare]: Member[] = [];

async function launch(role: 'node' | 'coordinator', env: Record<string, string> = {}): Promise<Member> {
  const process = (await processes.addMember(role, [nats], { env: { ...ENV, ...env } })).start();
  return { process, address: `127.0.0.1:${process.port}`, id: 0 };
}

function untilWaiting(count: number): Promise<boolean> {
  return eventually(async () => (await ctl.json<ClusterListing>('show')).waiting.length === count);
}

async function stop({ process, id }: Member): Promise<void> {
  await process.stop();
  await eventually(async () => {
    const { data, meta } = await ctl.json<ClusterListing>('show');
    return [...data, ...meta].some((member) => member.id === id && !member.up);
  });
}

async function shardsOf(database: string, flags = ''): Promise<ShardListing[]> {
  return (await ctl.json<ShardListing[]>(`show-shards${flags}`)).filter((shard) => shard.database === database);
}

function ownersOf({ owners }: ShardListing): number[] {
  return owners.map(({ id }) => Number(id)).sort();
}

/** The first shard of the database that has one copy of each. */
async function soleShardOn({ id }: Member): Promise<string> {
  return (await shardsOf('single')).filter((shard) => ownersOf(shard).join() === `${id}`)[0].id;
}

function write(database: string, seconds: number, consistency: string): Promise<void> {
  const lines = HOSTS.map((host) => `cpu,host=${host},zone=z v=1 ${seconds}`).join('\n');
  return passive.process.client.write(database, lines, { precision: 's', consistency });
}

async function count(database: string, { process } = a): Promise<unknown> {
  return (await process.client.rows('SELECT count(v) FROM cpu', database))[0][1];
}

function untilHealthy(): Promise<string> {
  return eventually(() => ctl.text('status'));
}

beforeAll(async () => {
  [nats] = await processes.addNats();
  await nats.start().ready();
  first = { ...(await launch('coordinator', { TIDEMARK_META_AUTO_JOIN: 'false' })), id: 1 };
  await first.process.ready();
  ctl = new Operator(first.address);
  [a, b, passive] = await Promise.all(Array.from({ length: 3 }, () => launch('node')));
  // No copy to this one ever ends.
  c = await launch('node', { TIDEMARK_REBALANCE_MAX_THROUGHPUT: '1' });
  second = await launch('coordinator');
  await untilWaiting(5);
});
afterEach(({ task }) => void (task.result?.state === 'fail' && console.error(processes.lastWords())));
afterAll(() => processes.dispose());

describe('a cluster with auto-join off', () => {
  test('keeps newcomers waiting, and says so', async () => {
    expect(await ctl.text('show')).toMatch(new RegExp(`Waiting Nodes\n[^]*data +${a.address}`));
    expect((await a.process.client.request('/ready')).text).toContain(`tidemark-ctl add-data ${a.address}`);
    expect((await second.process.client.request('/ready')).text).toContain(`tidemark-ctl add-meta ${second.address}`);
    expect(await ctl.run('status')).toMatchObject({
      status: 2,
      out: expect.stringContaining('No data node has joined'),
    });
    await ctl.refuses(`remove-meta ${first.address}`, 'unable to drop the final node in a cluster');
  });

  test('admits them with add-data, add-meta and join, which are harmless on members', async () => {
    await ctl.refuses(`add-data ${second.address}`, `${second.address} is not a data node`);
    await ctl.refuses(`add-meta ${a.address}`, `${a.address} is not a meta node`);
    await ctl.refuses('add-data 99', 'node not found: 99');
    for (const name of [a.address, `localhost:${a.process.port}`, '2']) {
      expect(await ctl.text(`add-data ${name}`)).toBe(`Added data node 2 at ${a.address}\n`);
    }
    await ctl.refuses('add-data -p 2', 'not as a passive node');
    expect(await ctl.text(`add-data -p ${passive.address}`)).toBe(`Added data node 3 at ${passive.address}\n`);
    for (const name of [second.address, '4']) {
      expect(await ctl.text(`add-meta ${name}`)).toBe(`Added meta node 4 at ${second.address}\n`);
    }
    // The second coordinator admits only those that it has itself heard from.
    await second.process.ready();
    await eventually(async () => {
      const { waiting } = await new Operator(second.address).json<ClusterListing>('show');
      expect(waiting.map(({ httpAddress }) => httpAddress).sort()).toEqual([b.address, c.address].sort());
    });
    const joined = await ctl.text(`join ${second.address}`);
    const { data, meta, waiting } = await ctl.json<ClusterListing>('show');
    for (const member of [second, a, b, c, passive]) {
      member.id = [...data, ...meta].filter(({ httpAddr }) => httpAddr === member.address)[0].id;
      await member.process.ready();
    }
    expect(joined).toMatch(
      new RegExp(`^Successfully joined cluster\n[^]*\\* Added data node ${c.id} at ${c.address}\n`),
    );
    expect([data.map((node) => node.passive), waiting]).toEqual([[false, true, false, false], []]);
    expect(await untilHealthy()).toMatch(
      /^The cluster is healthy: 4 of 4 data nodes up, 2 of 2 coordinators up[\s\S]*Nothing needs/,
    );
    const again = await ctl.text('join');
    expect(again).toContain(`* Already a member: data node ${c.id} at ${c.address}\n`);
    expect(again).not.toContain('Added');
    await ctl.refuses('leave', 'this host has 4 data nodes');
  });

  test('sets and deletes labels', async () => {
    expect(await ctl.text(`node-labels set -nodeid ${a.id} -labels {"rack":"1","__proto__":"x"}`)).toBe('');
    await ctl.text(`node-labels set -nodeid ${a.address} -labels {"row":"2","rack":"3"}`);
    await ctl.text(`node-labels delete -nodeid ${a.id} -labels ["row","absent"]`);
    await ctl.text(`node-labels set -nodeid ${second.id} -labels {"rack":"4"}`);
    expect(await new Operator(second.address).text('show')).toMatch(
      /\{"rack":"3","__proto__":"x"\}[\s\S]*\{"rack":"4"\}/,
    );
    await ctl.refuses('node-labels set -nodeid 99 -labels {}', 'node not found: 99');
    await ctl.refuses('node-labels set -nodeid 2 -labels {"a":1}', 'a label must be text');
    await ctl.refuses('node-labels set -nodeid 2 -labels ["a"]', 'expected an object');
    await ctl.refuses('node-labels delete -nodeid 2 -labels {', 'expected JSON');
  });
});

describe('with data', () => {
  beforeAll(async () => {
    await a.process.client.query('CREATE DATABASE triple; CREATE DATABASE single WITH REPLICATION 1');
    for (const database of ['triple', 'single']) await write(database, 1, 'all');
  });

  test('a passive node answers queries, and owns nothing', async () => {
    expect((await shardsOf('triple')).map(ownersOf)).toEqual([[a.id, b.id, c.id].sort()]);
    expect((await shardsOf('single')).flatMap(ownersOf).sort()).toEqual([a.id, b.id, c.id].sort());
    expect(await count('single', passive)).toBe(30);
    expect(await untilHealthy()).toContain('ALTER RETENTION POLICY "autogen" ON "single" REPLICATION 3');
  });

  test('locate names the shard that a series is written to', async () => {
    const { series, shards } = await ctl.json<SeriesLocation>(
      'locate -db single odd,z=1,a=2 -time 1970-01-01T00:00:01Z',
    );
    const sizesOf = async (): Promise<unknown[]> =>
      (await shardsOf('single', ' -v')).map(({ owners }) => owners[0].size);
    const before = await sizesOf();
    await a.process.client.write('single', 'odd,z=1,a=2 v=1 1');
    const after = await sizesOf();
    const grown = (await shardsOf('single')).filter((_, index) => before[index] !== after[index]);
    expect([series, shards]).toEqual(['odd,a=2,z=1', grown]);
    expect(await ctl.text('locate -db single cpu')).toMatch(/^Shards of cpu\n=+\nID.*\n\d+ +single/);
    await ctl.refuses('locate -db none cpu', 'database not found: none');
    await ctl.refuses('locate -db single -rp none cpu', 'retention policy not found: none');
    await ctl.refuses('locate -db single cpu,host', 'series must be a key');
    await ctl.refuses('locate -db single cpu -time now', 'time must be in RFC 3339');
  });

  test('compact turns hot copies cold, as show-shards tells', async () => {
    const [{ id }] = await shardsOf('triple');
    await ctl.text(`compact ${id} -node ${a.id}`);
    await write('triple', 2, 'all');
    expect(await ctl.text('show-shards -v')).toMatch(
      new RegExp(`\\{${a.id} ${a.address} hot 2\\S+Z [1-9]\\d* <nil>\\}`),
    );
    const { copies } = await ctl.json<CompactionResult>('compact -db triple');
    const [{ owners }] = await shardsOf('triple', ' -v');
    expect(copies).toHaveLength(3);
    for (const { node, bytesAfter } of copies) {
      expect(owners.find((owner) => owner.id === `${node}`)).toMatchObject({ state: 'cold', size: bytesAfter });
    }
    expect(await count('triple')).toBe(60);
    expect((await ctl.json<MismatchListing>('show-shards -m')).mismatches).toEqual([]);
    await ctl.refuses('compact 999', 'shard 999 not found');
    await ctl.refuses(`compact -node ${passive.id}`, 'no shard matches');
    await ctl.refuses('compact -rp autogen', '-rp needs -db');
  });

  test('rpc counts the calls to each peer', async () => {
    const { calls } = await ctl.json<RpcListing>(`rpc -node ${a.id}`);
    expect(new Set(calls.map(({ node }) => node))).toEqual(new Set([a.id]));
    expect(await ctl.text('rpc')).toMatch(new RegExp(`\n${passive.id} +node\\.${b.id} +all +[1-9]`));
    expect(await ctl.text('rpc -v')).toMatch(/ process +meta\.propose/);
    await ctl.refuses('rpc -node 1', '1 is not a data node');
  });

  test('truncate-shards sends later points to a new group, and hides none', async () => {
    const now = Math.floor(Date.now() / 1000);
    await a.process.client.query('CREATE DATABASE recent WITH SHARD DURATION 5200w');
    for (const seconds of [now - 10, now + 3600]) await write('recent', seconds, 'all');
    expect(await ctl.text('truncate-shards -delay 0s')).toBe('Truncated shards.\n');
    await write('recent', now + 1800, 'all');
    const [old, next] = await shardsOf('recent');
    expect(next['start-time']).toBe(old['truncated-at']);
    expect(await ctl.text('show-shards')).toContain(`${old['truncated-at']}*`);
    expect(await count('recent')).toBe(90);
    await ctl.refuses('truncate-shards -delay -1m', 'expected a duration');
    await a.process.client.query('DROP DATABASE recent');
  });

  test('copy-shard and remove-shard move a shard, which stays where it is put', async () => {
    const shard = await soleShardOn(a);
    await ctl.refuses(`copy-shard ${a.id} ${a.address} ${shard}`, 'destAddr and srcAddr are the same');
    await ctl.refuses(`copy-shard ${b.id} ${c.id} ${shard}`, `node ${b.id} does not own shard ${shard}`);
    await ctl.refuses(`copy-shard ${a.id} ${passive.id} ${shard}`, 'is passive');
    await ctl.refuses(`copy-shard ${a.id} ${b.id} 999`, 'shard 999 not found');
    await ctl.refuses(`copy-shard ${a.id} ${b.id} 0`, 'greater than 0');
    await ctl.refuses(`remove-shard ${a.id} ${shard}`, `has the last copy of shard ${shard}`);
    await ctl.refuses(`remove-shard ${b.id} ${shard}`, 'does not own');

    expect(await ctl.text('rebalance pause')).toBe('Paused rebalancing.\n');
    expect(await ctl.text(`copy-shard ${a.address} ${b.id} ${shard}`)).toBe(
      `Copied shard ${shard} from ${a.address} to ${b.address}\n`,
    );
    await ctl.refuses(`copy-shard ${a.id} ${b.id} ${shard}`, 'already owns');
    expect(await ctl.question(`remove-shard ${a.id} ${shard}`)).toBe(`Remove shard ${shard} from ${a.address}`);
    expect(await ctl.run(`remove-shard ${a.id} ${shard}`, 'y')).toMatchObject({
      status: 0,
      out: `Removed shard ${shard} from ${a.address}\n`,
    });
    expect((await shardsOf('single')).filter(({ id }) => id === shard).map(ownersOf)).toEqual([[b.id]]);
    expect([await count('single'), (await ctl.json<MismatchListing>('show-shards -m')).mismatches]).toEqual([30, []]);
    expect(await ctl.text('rebalance')).toMatch(
      new RegExp(`on, and paused.\nLeft as an operator placed them.*shard ${shard}\\.`),
    );
  });

  test('rebalance evens the nodes out once it is unpinned and resumed', async () => {
    await ctl.refuses('rebalance unpin 999', 'shard 999 not found');
    await ctl.refuses(`remove-data ${b.id}`, 'while rebalancing is paused');
    await ctl.text('rebalance unpin');
    expect((await ctl.json<RebalanceListing>('rebalance plan')).moves).toMatchObject([{ from: b.id, to: a.id }]);
    await ctl.text('rebalance resume');
    await eventually(async () => {
      expect((await shardsOf('single')).flatMap(ownersOf).sort()).toEqual([a.id, b.id, c.id].sort());
      expect((await ctl.json<ClusterStatus>('status')).moves).toEqual([]);
    });
    expect(await count('single')).toBe(30);
  });

  test('kill-copy-shard ends a copy, which copy-shard-status shows until then', async () => {
    const shard = await soleShardOn(a);
    const copy = `${a.address} ${c.address} ${shard}`;
    await ctl.refuses(`kill-copy-shard ${copy}`, 'is not being copied');
    const copying = ctl.run(`copy-shard ${copy}`);
    const row = `${a.address} +${c.address} +single +autogen +${shard} +\\d+ +\\d+ +20\\S+ \\S+ \\+0000 UTC +copying +operator`;
    await eventually(async () =>
      expect(await ctl.text('copy-shard-status')).toMatch(new RegExp(`^Source +Dest.*\n${row}\n$`)),
    );
    await ctl.refuses(`copy-shard ${a.id} ${b.id} ${shard}`, 'is already being moved');
    expect(await ctl.text(`kill-copy-shard ${copy}`)).toBe(
      `Killed shard copy ${shard} from ${a.address} to ${c.address}\n`,
    );
    expect(await copying).toMatchObject({
      status: 1,
      error: expect.stringMatching(/copy-shard: the copy was cancelled\n$/),
    });
    await eventually(async () => (await ctl.json<ClusterStatus>('status')).moves.length === 0);
    expect(await soleShardOn(a)).toBe(shard);
  });

  test('remove-data and update-data refuse what makes no sense', async () => {
    await ctl.refuses(`remove-data ${passive.id} -force -cancel`, 'exclude each other');
    await ctl.refuses('remove-data 1', '1 is not a data node');
    await ctl.refuses('remove-data 127.0.0.1:1', 'node not found: 127.0.0.1:1');
    await ctl.refuses(`update-data ${a.id} ${b.address}`, `${b.address} is already part of cluster`);
    await ctl.refuses(`update-data ${a.id} ${a.address}`, 'new-addr and old-addr are the same');
    await ctl.refuses(`update-data 127.0.0.1:1 ${a.address}`, 'no data node with bind address 127.0.0.1:1 exists');
  });
});

describe('with a node down', () => {
  let [tripleShard, lostShard] = ['', ''];

  beforeAll(async () => {
    [[{ id: tripleShard }], lostShard] = [await shardsOf('triple'), await soleShardOn(c)];
    spare = await launch('node');
    await untilWaiting(1);
    await ctl.refuses(`update-data ${c.id} ${spare.address}`, `node ${c.id} is up`);
    await stop(c);
    await write('triple', 3, 'quorum');
    await write('single', 3, 'any');
  });

  test('status is critical, and commands that need the node say which it is and fail', async () => {
    const { status, out } = await ctl.run('status');
    expect([status, out]).toEqual([
      2,
      expect.stringContaining(`1 shard has no owner that is up, so queries of that data fail: ${lostShard}.`),
    ]);
    expect(out).toContain(`warning: Node ${c.id} at ${c.address} is down.`);
    const repairs = [`entropy repair ${tripleShard}`, `entropy kill-repair ${tripleShard}`, 'entropy show'];
    for (const command of [
      'show-shards -v',
      'show-shards -m',
      'rpc',
      'handoff list',
      'copy-shard-status',
      `compact ${tripleShard}`,
      ...repairs,
    ]) {
      await ctl.refuses(command, `no result from node ${c.id} at ${c.address} (it is down)`);
    }
    expect((await ctl.run('rpc')).out).toContain(`node.${b.id}`);
    await ctl.refuses(`remove-data ${c.id}`, `use -force, which gives up the last copy of shard ${lostShard}`);
    await ctl.refuses(`copy-shard ${c.id} ${a.id} ${lostShard}`, `node ${c.id} is down`);
    await ctl.refuses(
      `remove-shard ${a.id} ${tripleShard}`,
      `node ${c.id}, which also owns shard ${tripleShard}, is down`,
    );
  });

  test('a node is not removed while it holds hints, and its removal can be called off', async () => {
    const removing = ctl.run(`remove-data ${passive.id}`);
    await eventually(async () => expect(await ctl.text('show')).toContain('up,draining'));
    expect(await ctl.text(`remove-data ${passive.id} -no-wait`)).toBe(`Draining data node at ${passive.address}\n`);
    expect(await ctl.text(`remove-data ${passive.id} -cancel`)).toBe(`Kept data node at ${passive.address}\n`);
    expect(await removing).toMatchObject({ status: 1, error: expect.stringContaining('was cancelled') });
  });

  test('handoff lists, retries and purges the hints for it', async () => {
    const queues = async (): Promise<unknown> => (await ctl.json<HandoffListing>(`handoff -dest ${c.address}`)).queues;
    const queue = { node: passive.id, destination: c.id, state: 'waiting' };
    const precious = { ...queue, shard: Number(lostShard), database: 'single', isLastCopy: true };
    await eventually(async () =>
      expect(await queues()).toMatchObject([{ ...queue, database: 'triple', isLastCopy: false }, precious]),
    );
    expect(await ctl.text(`handoff retry -node ${passive.id}`)).toMatch(/^Retrying 2 queues with [1-9]/);
    await ctl.refuses(`handoff purge -dest ${c.id}`, `the hints for shard ${lostShard} are the last copy`);
    expect(await ctl.question(`handoff purge -dest ${c.id} -shard ${tripleShard}`)).toMatch(/^Purge 1 queue with /);
    expect(await ctl.text(`handoff purge -dest ${c.id} -shard ${tripleShard}`)).toMatch(/^Purged 1 queue with /);
    await eventually(async () => expect(await queues()).toMatchObject([precious]));
    await ctl.text(`handoff purge -dest ${c.id} -force`);
    await eventually(async () => expect(await queues()).toEqual([]));
    const row = `${tripleShard} +triple +autogen +1969-12-29 00:00:00 \\+0000 UTC .* diff +node ${c.id}: hints were purged`;
    await eventually(async () => expect((await ctl.run('entropy show')).out).toMatch(new RegExp(row)));
  });

  test('a repair that has to wait is queued, and kill-repair takes it off', async () => {
    const status = async ({ process }: Member, local: string): Promise<RepairListing> =>
      JSON.parse((await process.client.request('/shard-repair/status', { local })).text);
    const post = (path: string, id: string) =>
      a.process.client.request(`/shard-repair/${path}`, { id }, { method: 'POST' });
    expect(await post('repair', tripleShard)).toMatchObject({
      status: 500,
      text: expect.stringContaining('queued on node'),
    });
    await eventually(async () => expect((await ctl.run('entropy')).out).toContain(`Queued Shards: [${tripleShard}]`));
    expect(await status(passive, 'true')).toEqual({ shards: [], queued_shards: [], processing_shards: [] });
    expect((await status(passive, 'false')).shards[0]).toMatchObject({
      ...{ id: tripleShard, database: 'triple', retention_policy: 'autogen', status: 'diff' },
      ...{ start_time: '-259200000000000', end_time: '345600000000000', expires: '0' },
    });
    await eventually(async () => {
      await ctl.run(`entropy kill-repair ${tripleShard}`);
      expect(await status(a, 'false')).toMatchObject({ queued_shards: [], processing_shards: [] });
    });
    expect((await post('repair', await soleShardOn(a))).status).toBe(204);
    for (const id of ['', 'x', '999']) expect((await post('cancel-repair', id)).status).toBe(400);
  });

  test('update-data gives its place to a new node, which gets all that still exists', async () => {
    const command = `update-data ${c.address} ${spare.address}`;
    await ctl.refuses(command, `node ${c.id} has the last copy of shard ${lostShard}`);
    expect(await ctl.question(`${command} -force`)).toContain(`and lose the last copy of shard ${lostShard}`);
    expect(await ctl.text(`${command} -force`)).toContain(`updated data node ${c.id} to ${spare.address}\n`);
    spare.id = c.id;
    await spare.process.ready();
    await eventually(async () =>
      expect((await ctl.json<RepairListing>('entropy show')).shards).toMatchObject([{ id: lostShard, status: 'lost' }]),
    );
    expect(await count('triple', spare)).toBe(90);
    expect((await ctl.json<MismatchListing>('show-shards -m')).mismatches).toMatchObject([
      { shard: Number(lostShard), node: c.id },
    ]);
  });

  test('entropy repair accepts the loss of a shard that had one copy, which ends the warnings', async () => {
    const answer = (): Promise<string> => a.process.client.queryText('SELECT count(v) FROM cpu', 'single');
    expect([(await ctl.run('status')).status, await answer()]).toEqual([2, expect.stringContaining('"warning"')]);
    await ctl.refuses('entropy repair 999', 'shard 999 not found');
    expect(await ctl.question(`entropy repair ${lostShard}`)).toContain('has no other copy');
    expect(await ctl.text(`entropy repair ${lostShard}`)).toBe(`Repair Shard ${lostShard} queued\n`);
    await untilHealthy();
    // The coordinator applies the end of the mark before the nodes do.
    await eventually(async () => expect(await answer()).not.toContain('"warning"'));
    expect(await ctl.text(`entropy kill-repair ${lostShard}`)).toBe(`Shard ${lostShard} removed from repair queue\n`);
  });
});

describe('after most members and the stream are lost', () => {
  test('recover-meta lets the rest go on', async () => {
    expect(await ctl.text('recover-meta')).toBe('The metadata log is sound, and nothing was changed.\n');
    await Promise.all([second, passive, spare, b].map(stop));
    await nats.kill();
    rmSync(nats.directory, { recursive: true });
    await nats.start().ready();
    await eventually(async () =>
      expect((await ctl.run('status')).out).toContain('4 of 6 members have not shown their copies'),
    );
    expect(await ctl.question('recover-meta')).toContain(second.address);
    await eventually(async () =>
      expect(await ctl.text('recover-meta')).toMatch(/^Recovered the metadata log: epoch 2,/),
    );
    await a.process.client.query('CREATE DATABASE later');
    expect(await count('triple')).toBe(90);
  });

  test('remove-meta and remove-data -force forget those that are gone', async () => {
    await ctl.refuses('remove-meta 1', 'no meta node but 1 is up');
    await ctl.refuses(`remove-meta ${a.address}`, `${a.address} is not a meta node`);
    expect(await ctl.question(`remove-meta -force ${second.id}`)).toBe(
      `Force remove ${second.address} from the cluster`,
    );
    expect(await ctl.text(`remove-meta -force -tcpAddr x:8089 ${second.address}`)).toBe(
      `Removed meta node at ${second.address}\n`,
    );
    expect(await ctl.text(`remove-data -force ${passive.address}`)).toBe(`Removed data node at ${passive.address}\n`);
    const shard = await soleShardOn(spare);
    expect(await ctl.question(`remove-data -force ${spare.id}`)).toContain(`and lose the last copy of shard ${shard}`);
    expect(await ctl.text(`remove-data -force ${spare.id}`)).toContain(`Gave up the last copy of shard ${shard}\n`);
    await b.process.start().ready();
    await untilHealthy();
  });

  test('remove-data drains a node, which then stops, and keeps the last', async () => {
    const before = await count('single');
    expect(await ctl.question(`remove-data ${b.id}`)).toBe(
      `Remove data node ${b.address} from the cluster, and keep fewer copies of some shards`,
    );
    expect(await ctl.run(`remove-data -y ${b.id}`, 'n')).toMatchObject({
      status: 0,
      out: `Removed data node at ${b.address}\n`,
    });
    await b.process.exited();
    expect([await count('single'), await count('triple')]).toEqual([before, 90]);
    for (const flags of ['', ' -force'])
      await ctl.refuses(`remove-data ${a.id}${flags}`, 'unable to drop the final node');
    await ctl.refuses('leave', `no meta node but ${first.address} is up`);
  });

  test('remove-shard -force drops a shard with its last copy', async () => {
    const [{ id }] = await shardsOf('triple');
    expect(await ctl.question(`remove-shard -force ${a.id} ${id}`)).toContain('the last copy of shard');
    await ctl.text(`remove-shard -force ${a.id} ${id}`);
    expect(await shardsOf('triple')).toEqual([]);
  });

  test('leave drains the node on this host and removes its coordinator', async () => {
    const before = await count('single');
    const elsewhere = async (role: 'node' | 'coordinator'): Promise<string> => {
      const address = `127.0.0.2:${await freePort()}`;
      (await processes.addMember(role, [nats], { env: ENV, args: ['--http', address] })).start();
      return address;
    };
    const [coordinator, node] = [await elsewhere('coordinator'), await elsewhere('node')];
    await untilWaiting(2);
    await ctl.text(`add-meta ${coordinator}`);
    await ctl.text(`add-data ${node}`);
    await untilHealthy();
    expect(await ctl.question('leave')).toBe(`Remove data node ${a.address} from the cluster`);
    expect(await ctl.text('leave')).toBe(`Successfully left cluster

  * Removed data node ${a.address} from cluster
  * Removed meta node ${first.address} from cluster
`);
    await Promise.all([a, first].map(({ process }) => process.exited()));
    expect(first.process.output).toContain('was removed from the cluster');
    expect((await new Client(`http://${node}`).rows('SELECT count(v) FROM cpu', 'single'))[0][1]).toBe(before);
    await new Operator(coordinator).refuses('leave', 'is not part of the cluster');
    await new Operator(coordinator).refuses('join', 'no node to add');
  });
});
