import { describe, expect, test } from 'vitest';
import { NO_CONTENTS, type StreamContents } from '../../../coordinator/log/memory-stream.ts';
import { KEPT_RECORDS } from '../../../coordinator/log/sequencer.ts';
import type { Command } from '../../../shared/metadata/commands.ts';
import { LocalCopy } from '../../../shared/metadata/log/local-copy.ts';
import { createEntry, decodeEntry } from '../../../shared/metadata/log/records.ts';
import { allShards } from '../../../shared/metadata/lookup.ts';
import { EMPTY_STATE } from '../../../shared/metadata/state.ts';
import { ALL_SERIES } from '../../../shared/series/filter.ts';
import { WEEK } from '../../../shared/time/duration.ts';
import { ALL_TIME } from '../../../shared/time/range.ts';
import {
  cloneDisk,
  databaseNames,
  messagesOf,
  type VirtualCluster,
  virtualCluster,
} from '../../shared/metadata/cluster.ts';
import { createDatabase, createGroups, policyOf } from '../../shared/metadata/support.ts';
import { testHost } from '../../support/host.ts';

const DROP: Command = { kind: 'dropDatabase', name: 'db' };

/** Continues `contents` with entries that no member has seen. */
function fork({ first, records }: StreamContents, commands: readonly Command[]): StreamContents {
  const forked = [...records];
  for (const [id, command] of commands.entries()) {
    const { index, hash } = decodeEntry(forked[forked.length - 1]);
    forked.push(createEntry({ state: { ...EMPTY_STATE, index }, hash }, 'fork', [{ id: `${id}`, command }]).frame);
  }
  return { first, records: forked };
}

/** A cluster with the database `db` and one shard, and its stream from just before that shard. */
async function populated(nodes: number, coordinators: number): Promise<VirtualCluster & { earlier: StreamContents }> {
  const running = await virtualCluster(nodes, coordinators);
  const [node] = running.nodes;
  await running.propose(node, createDatabase('db'));
  const earlier = running.stream.contents;
  await running.propose(node, createGroups(policyOf(node.replica.state), 0n));
  return { ...running, earlier };
}

const DAMAGES: [string, (earlier: StreamContents, now: StreamContents) => StreamContents][] = [
  ['wiped', () => NO_CONTENTS],
  ['rolled back', (earlier) => earlier],
  ['forked at the same length', (earlier) => fork(earlier, [DROP])],
  ['forked and longer', (earlier) => fork(earlier, [DROP, createDatabase('forged'), DROP])],
  ['corrupted', (_, now) => ({ ...now, records: [...now.records, Buffer.from('not an entry')] })],
];

describe.each(DAMAGES)('a stream that is %s', (_, damage) => {
  test('under running coordinators is reseeded once, and never obeyed', async () => {
    const { nodes, coordinators, stream, earlier, propose, clock } = await populated(3, 3);
    const shards = allShards(nodes[0].replica.state);
    stream.contents = damage(earlier, stream.contents);
    await propose(nodes[1], createDatabase('after'));
    await clock.advance(5000);
    const { state } = nodes[2].replica;
    expect(databaseNames(state)).toEqual(['db', 'after']);
    expect(allShards(state)).toEqual(shards);
    expect(state.epoch).toBe(2);
    for (const { coordinator } of coordinators)
      expect([coordinator.state, coordinator.readiness().ready]).toEqual([state, true]);
    expect(coordinators.flatMap(messagesOf)).toContain('Reseeded the metadata stream');
  });

  test("along with the coordinator's disk is reseeded from the nodes", async () => {
    const { nodes, coordinators, stream, earlier, propose, cluster } = await populated(3, 1);
    coordinators[0].kill();
    stream.contents = damage(earlier, stream.contents);
    await cluster.startCoordinator('coordinator-1');
    await propose(nodes[1], createDatabase('after'));
    expect(databaseNames(nodes[0].replica.state)).toEqual(['db', 'after']);
    expect(allShards(nodes[0].replica.state)).toHaveLength(1);
  });

  test("along with the coordinator's disk, while the nodes are down, gives way when they return", async () => {
    const { nodes, coordinators, stream, earlier, propose, cluster, clock, restartNode } = await populated(2, 1);
    for (const process of [...nodes, ...coordinators]) process.kill();
    stream.contents = damage(earlier, stream.contents);
    const { coordinator } = await cluster.startCoordinator('coordinator-1');
    await clock.advance(10_000);
    expect(coordinator.readiness()).toEqual({ ready: true });
    const returned = [await restartNode(nodes[0]), await restartNode(nodes[1])];
    await propose(returned[0], createDatabase('after'));
    expect(databaseNames(returned[1].replica.state)).toEqual(['db', 'after']);
    expect(allShards(returned[1].replica.state)).toHaveLength(1);
  });
});

test('a coordinator restored from a backup with its stream adds nothing until it has met the nodes', async () => {
  const { nodes, coordinators, stream, propose, cluster, clock, restartNode } = await populated(1, 1);
  const backup = { disk: await cloneDisk(coordinators[0]), contents: stream.contents };
  await propose(nodes[0], createDatabase('later'));
  for (const process of [...nodes, ...coordinators]) process.kill();
  stream.contents = backup.contents;
  await cluster.startCoordinator('new-address', { disk: backup.disk });
  await clock.advance(30_000);
  expect(stream.contents).toBe(backup.contents);
  const node = await restartNode(nodes[0]);
  await propose(node, createDatabase('after'));
  expect(databaseNames(node.replica.state)).toEqual(['db', 'later', 'after']);
});

test('entries that only a coordinator ever held give way to the nodes, however many they are', async () => {
  const { nodes, coordinators, stream, propose, clock, restartCoordinator, restartNode } = await populated(2, 2);
  const disk = coordinators[0].kill();
  const copy = await LocalCopy.open(testHost({ disk }), '/data/meta');
  await copy.append(fork(stream.contents, new Array(9).fill(DROP)).records.map(decodeEntry));
  await propose(nodes[0], createDatabase('acknowledged'));

  const { coordinator } = await restartCoordinator({ ...coordinators[0], kill: () => disk });
  await clock.advance(5000);
  for (const { state } of [coordinator, nodes[0].replica, (await restartNode(nodes[1])).replica]) {
    expect(databaseNames(state)).toEqual(['db', 'acknowledged']);
  }
});

test('reseeding waits for half of the members, and says so', async () => {
  const { nodes, coordinators, stream, propose, restartNode } = await populated(4, 1);
  for (const node of nodes.slice(1)) node.kill();
  stream.contents = NO_CONTENTS;
  await expect(propose(nodes[0], createDatabase('x'))).rejects.toThrow('3 of 5 members have not shown their copies');
  expect(coordinators[0].coordinator.readiness().ready).toBe(false);
  await restartNode(nodes[1]);
  await propose(nodes[0], createDatabase('x'));
});

test('ids that only an unreachable copy knows of are not given out again, and that copy is kept', async () => {
  const running = await populated(3, 2);
  const { nodes, coordinators, stream, propose, restartNode, restartCoordinator } = running;
  const policy = policyOf(nodes[0].replica.state);
  for (const process of [nodes[1], nodes[2], coordinators[1]]) process.kill();
  await propose(nodes[0], createGroups(policy, WEEK));
  for (const process of [nodes[0], coordinators[0]]) process.kill();
  stream.contents = NO_CONTENTS;

  await restartCoordinator(coordinators[1]);
  await restartNode(nodes[1]);
  await propose(await restartNode(nodes[2]), createGroups(policy, 2n * WEEK));
  const returned = await restartNode(nodes[0]);
  expect(allShards(returned.replica.state).map(({ shard }) => shard.id)).toEqual([1, 100_002]);
  expect(returned.replica.state.droppedShards).toEqual([]);
  expect(messagesOf(returned)).toContain('Gave up a forked copy of the metadata');
  expect((await returned.disk.list('/data/meta')).some((name) => name.startsWith('log.forked'))).toBe(true);
});

test('a node stays out rather than let a fork give its shard to other data', async () => {
  const { nodes, coordinators, stream, propose, cluster, restartNode } = await populated(2, 1);
  const policy = policyOf(nodes[0].replica.state);
  const backup = { disk: await cloneDisk(coordinators[0]), contents: stream.contents };
  nodes[1].kill();
  await propose(nodes[0], createGroups(policy, WEEK));
  for (const process of [nodes[0], coordinators[0]]) process.kill();

  stream.contents = backup.contents;
  await cluster.startCoordinator('coordinator-1', { disk: backup.disk });
  const other = await restartNode(nodes[1]);
  await propose(other, createGroups(policy, 2n * WEEK));
  await propose(other, createDatabase('longer'));
  await expect(restartNode(nodes[0])).rejects.toThrow('gives the id of its shard 2 to other data');
});

test.each([
  ['has given', 1],
  ['may yet give', 0],
])('a node stays out if a fork %s the id of its delete to another', async (_, otherDeletes) => {
  const { nodes, coordinators, stream, propose, cluster, clock, restartNode } = await populated(2, 1);
  const everything = { database: 'db', series: ALL_SERIES, range: ALL_TIME };
  const backup = { disk: await cloneDisk(coordinators[0]), contents: stream.contents };
  nodes[1].kill();
  await clock.run(nodes[0].replica.delete(everything));
  for (const process of [nodes[0], coordinators[0]]) process.kill();

  stream.contents = backup.contents;
  await cluster.startCoordinator('coordinator-1', { disk: backup.disk });
  const other = await restartNode(nodes[1]);
  if (otherDeletes > 0) await clock.run(other.replica.delete(everything));
  for (const name of ['longer', 'still']) await propose(other, createDatabase(name));
  await expect(restartNode(nodes[0])).rejects.toThrow('the id of its delete 1');
});

test('the stream stays bounded, and members that were away for longer catch up without a reseeding', async () => {
  const { nodes, coordinators, stream, propose, restartNode, restartCoordinator } = await populated(2, 2);
  for (const process of [nodes[1], coordinators[1]]) process.kill();
  for (let count = 0; count < 3 * KEPT_RECORDS; count++) await propose(nodes[0], createDatabase(`db${count % 10}`));
  expect(stream.contents.records.length).toBeLessThanOrEqual(2 * KEPT_RECORDS + 1);
  coordinators[0].kill();
  await restartCoordinator(coordinators[1]);
  const returned = await restartNode(nodes[1]);
  await propose(returned, createDatabase('after'));
  expect(returned.replica.state).toMatchObject({ epoch: 1, databases: { length: 12 } });
});
