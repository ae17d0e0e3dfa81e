import { describe, expect, test } from 'vitest';
import type { Command } from '../../../shared/metadata/commands.ts';
import { CommandRefusedError, MetadataUnavailableError } from '../../../shared/metadata/errors.ts';
import { ALL_SERIES } from '../../../shared/series/filter.ts';
import { ALL_TIME } from '../../../shared/time/range.ts';
import { MemoryNetwork } from '../../../shared/transport/memory.ts';
import type { TestNode } from '../../support/metadata-cluster.ts';
import { type ProcessClock, VirtualClock } from '../../support/virtual-clock.ts';
import { databaseNames, messagesOf, type VirtualCluster, virtualCluster } from './cluster.ts';
import { createDatabase, createGroups, policyOf } from './support.ts';

const HOUR_MS = 3_600_000;

function clockOf(node: TestNode): ProcessClock {
  return node.host.clock as ProcessClock;
}

/** Loses the messages for which `isLost` holds. */
function lossyNetwork(isLost: (from: string, to: string, subject: string) => boolean): MemoryNetwork {
  return new MemoryNetwork({
    carry: ({ from, to, subject }, deliver) => isLost(from, to, subject) || queueMicrotask(deliver),
  });
}

/** Restarts the first node, while messages to and from the second take a second. */
async function restartBesideSlowPeer(): Promise<VirtualCluster & { fresh: TestNode; slow: TestNode }> {
  const clock = new VirtualClock();
  let delayMs = 0;
  const network = new MemoryNetwork({
    carry: ({ from, to }, deliver) => void clock.after([from, to].includes('node-2') ? delayMs : 0, deliver),
  });
  const running = await virtualCluster(2, 1, { clock, network });
  await running.propose(running.nodes[0], createDatabase('db'));
  await running.propose(running.nodes[0], createGroups(policyOf(running.nodes[0].replica.state), 0n));
  delayMs = 1000;
  return { ...running, fresh: await running.restartNode(running.nodes[0]), slow: running.nodes[1] };
}

describe('propose', () => {
  test('returns once every node has the change on disk and its listeners have finished', async () => {
    const { nodes, propose, clock } = await virtualCluster(3);
    const seen: string[][] = [];
    nodes[2].replica.onChange(async (state) => {
      await clock.sleep(100);
      seen.push(databaseNames(state));
    });
    await propose(nodes[0], createDatabase('db'));
    expect(seen).toEqual([['db']]);
    expect(Buffer.from(await nodes[1].disk.restart('all').readFile('/data/meta/log')).includes('createDatabase')).toBe(
      true,
    );
  });

  test('lets exactly one of conflicting commands through, however many race', async () => {
    const { nodes, clock } = await virtualCluster(3, 3);
    const racing = Array.from({ length: 600 }, (_, index) =>
      nodes[index % 3].replica.propose({
        kind: 'createUser',
        name: `u${index % 20}`,
        passwordHash: `${index}`,
        admin: false,
      }),
    );
    const results = await clock.run(Promise.allSettled(racing));
    const refusals = results.filter((result) => result.status === 'rejected').map(({ reason }) => reason);
    expect(refusals).toEqual(new Array(580).fill(new CommandRefusedError('user already exists')));
    for (const { replica } of nodes) expect(replica.state.users).toHaveLength(20);
  });

  test('takes effect once when its answer is lost and another coordinator is asked', async () => {
    let mute: string | undefined;
    const network = lossyNetwork((from, _to, subject) => from === mute && !subject.includes('topic'));
    const { nodes, coordinators, propose } = await virtualCluster(1, 2, { network });
    mute = coordinators.toSorted((a, b) => (a.rpc.self < b.rpc.self ? -1 : 1))[0].name;
    await propose(nodes[0], { kind: 'createUser', name: 'u', passwordHash: '', admin: false });
    await propose(nodes[0], { kind: 'dropUser', name: 'u' });
    expect(nodes[0].host.stats.snapshot().find(({ name }) => name === 'meta')?.values.proposalRetries).toBe(2);
  });

  test('waits for a silent node only until it counts as down', async () => {
    let isSilent = false;
    const network = lossyNetwork((from, to) => isSilent && [from, to].includes('node-2'));
    const { nodes, propose, clock } = await virtualCluster(2, 1, { network });
    isSilent = true;
    const startMs = clock.monotonicMs();
    await propose(nodes[0], createDatabase('a'));
    const downMs = clock.monotonicMs();
    await propose(nodes[0], createDatabase('b'));
    expect(downMs - startMs).toBeLessThanOrEqual(3500);
    expect(clock.monotonicMs()).toBe(downMs);
    isSilent = false;
    await clock.advance(500);
    expect(databaseNames(nodes[1].replica.state)).toEqual(['a', 'b']);
  });

  test('on a node that has just started, reaches a peer that it has yet to hear', async () => {
    const { fresh, slow, propose } = await restartBesideSlowPeer();
    await propose(fresh, createDatabase('new'));
    expect(databaseNames(slow.replica.state)).toEqual(['db', 'new']);
  });

  test('waits only briefly for a peer that it never hears, however long the failure time-out', async () => {
    const { nodes, propose, startNode, clock } = await virtualCluster(2);
    nodes[1].kill();
    const startMs = clock.monotonicMs();
    const fresh = await startNode('node-1', { disk: nodes[0].kill(), settings: { 'failure-timeout': HOUR_MS } });
    await propose(fresh, createDatabase('db'));
    expect(clock.monotonicMs() - startMs).toBeLessThanOrEqual(3500);
  });

  test("is not acknowledged while the coordinator's fsync fails", async () => {
    const { nodes, coordinators, propose } = await virtualCluster(1);
    coordinators[0].disk.beforeChange = (operation) => {
      if (operation === 'sync') throw new Error('EIO');
    };
    await expect(propose(nodes[0], createDatabase('db'))).rejects.toThrow('metadata cannot be changed: EIO');
    expect(nodes[0].replica.state.databases).toEqual([]);
    coordinators[0].disk.beforeChange = undefined;
    await propose(nodes[0], createDatabase('later'));
    expect(databaseNames(nodes[0].replica.state)).toContain('later');
  });

  test('keeps a command that is too large or cannot be applied out of the log', async () => {
    const { nodes, propose } = await virtualCluster(1);
    await expect(propose(nodes[0], createDatabase('x'.repeat(1_000_000)))).rejects.toThrow(
      'metadata command size limit',
    );
    await expect(propose(nodes[0], { kind: 'future' } as unknown as Command)).rejects.toThrow(
      'unknown metadata command',
    );
    await propose(nodes[0], createDatabase('db'));
  });

  test('can drop a database on a full disk', async () => {
    const { nodes, coordinators, propose } = await virtualCluster(1);
    await propose(nodes[0], createDatabase('db'));
    for (const { disk } of [...nodes, ...coordinators]) {
      disk.setCapacity(4 * 1024 * 1024);
      const filler = await disk.open('/filler', 'create');
      await expect(filler.write([new Uint8Array(4 * 1024 * 1024)], 0)).rejects.toThrow('ENOSPC');
    }
    await propose(nodes[0], { kind: 'dropDatabase', name: 'db' });
    expect(nodes[0].replica.state.databases).toEqual([]);
  });
});

describe('with every coordinator down', () => {
  test('a node restarts from its copy, catches up from a peer, and says why it cannot propose', async () => {
    const { nodes, coordinators, propose, restartNode, restartCoordinator } = await virtualCluster(2);
    nodes[1].kill();
    await propose(nodes[0], createDatabase('db'));
    coordinators[0].kill();
    const returned = await restartNode(nodes[1]);
    expect(returned.replica.readiness()).toEqual({ ready: true });
    expect(databaseNames(returned.replica.state)).toEqual(['db']);
    await expect(propose(returned, createDatabase('x'))).rejects.toEqual(
      new MetadataUnavailableError('metadata cannot be changed: no coordinator is reachable'),
    );
    await restartCoordinator(coordinators[0]);
    await propose(returned, createDatabase('x'));
  });

  test('a node catches up to an index that a peer mentions, without waiting for a heartbeat', async () => {
    let isDeaf = false;
    const network = lossyNetwork(
      (_from, to, subject) => to === 'node-2' && (isDeaf || (!isStarting && subject.includes('topic'))),
    );
    let isStarting = true;
    const { nodes, coordinators, clock } = await virtualCluster(2, 1, { network });
    [isStarting, isDeaf] = [false, true];
    const proposing = nodes[0].replica.propose(createDatabase('db'));
    await clock.advance(1);
    coordinators[0].kill();
    isDeaf = false;
    const { nodeId, state } = nodes[0].replica;
    expect(nodes[1].replica.state.index).toBe(state.index - 1);
    await nodes[1].replica.catchUp(state.index, nodeId);
    expect(databaseNames(nodes[1].replica.state)).toEqual(['db']);
    await expect(clock.run(nodes[1].replica.catchUp(99, nodeId))).rejects.toThrow(MetadataUnavailableError);
    await clock.run(proposing);
  });
});

describe('liveness', () => {
  test('tells of a death, a return, a quick restart and a clean stop', async () => {
    const { nodes, clock, restartNode } = await virtualCluster(2);
    const { liveness } = nodes[0].replica;
    const changes: boolean[] = [];
    liveness.onChange((_member, up) => changes.push(up));
    nodes[1].kill();
    await clock.advance(3600);
    expect(liveness.isUp(nodes[1].replica.nodeId)).toBe(false);
    const last = await restartNode(await restartNode(nodes[1]));
    await clock.advance(5000);
    await last.stop();
    await clock.advance(0);
    expect(changes).toEqual([false, true, true, false]);
  });

  test('counts a member that it has never heard as up only at first', async () => {
    const { nodes, clock, restartNode } = await virtualCluster(2);
    nodes[1].kill();
    const { liveness } = (await restartNode(nodes[0])).replica;
    const changes: unknown[] = [];
    liveness.onChange((...change) => changes.push(change));
    expect(liveness.isUp(nodes[1].replica.nodeId)).toBe(true);
    await clock.advance(3000);
    expect(changes).toEqual([[nodes[1].replica.nodeId, false]]);
  });

  test('carries attachments, and keeps the last one of a node that is down', async () => {
    const { nodes, clock } = await virtualCluster(2);
    const heard: number[] = [];
    nodes[0].replica.liveness.onHeartbeat((_member, { attachment }) => heard.push(...attachment));
    nodes[1].replica.liveness.attach(() => Uint8Array.of(7));
    nodes[1].replica.liveness.announce();
    await clock.advance(0);
    nodes[1].kill();
    await clock.advance(120_000);
    expect(heard).toEqual([7]);
    expect([...(nodes[0].replica.liveness.peer(nodes[1].replica.nodeId)?.attachment ?? [])]).toEqual([7]);
  });
});

describe('clocks', () => {
  const everything = { database: 'db', series: ALL_SERIES, range: ALL_TIME };

  async function clusterWithShard(): Promise<VirtualCluster> {
    const running = await virtualCluster(3);
    const [node] = running.nodes;
    await running.propose(node, createDatabase('db'));
    await running.propose(node, createGroups(policyOf(node.replica.state), 0n));
    return running;
  }

  test('a delete is newer than every earlier write and older than every later one, despite skew', async () => {
    const { nodes, clock } = await clusterWithShard();
    clockOf(nodes[1]).skewMs = 60_000;
    clockOf(nodes[2]).skewMs = -60_000;
    const beforeMicros = await nodes[1].clock.nextMicros();
    await clock.run(nodes[0].replica.delete(everything));
    const { micros } = nodes[2].replica.state.deletes[0].version;
    expect(micros).toBeGreaterThan(beforeMicros);
    for (const node of nodes) expect(await node.clock.nextMicros()).toBeGreaterThan(micros);
  });

  test('a delete on a node that has just started is newer than the writes of a peer that it has yet to hear', async () => {
    const { fresh, slow, clock } = await restartBesideSlowPeer();
    clockOf(slow).skewMs = 60_000;
    const beforeMicros = await slow.clock.nextMicros();
    await clock.run(fresh.replica.delete(everything));
    expect(fresh.replica.state.deletes[0].version.micros).toBeGreaterThan(beforeMicros);
  });

  test('heartbeats move the clock past the writes of a peer that is a little ahead', async () => {
    const { nodes, clock } = await virtualCluster(2);
    clockOf(nodes[1]).skewMs = 5000;
    const micros = await nodes[1].clock.nextMicros();
    await clock.advance(500);
    expect(await nodes[0].clock.nextMicros()).toBeGreaterThan(micros);
  });

  test.each([
    [HOUR_MS, 'ahead of'],
    [-HOUR_MS, 'behind'],
  ])('a node that is %d ms out is reported, stands aside and moves no other clock', async (skewMs, direction) => {
    const { nodes, clock } = await clusterWithShard();
    clockOf(nodes[1]).skewMs = skewMs;
    await nodes[1].clock.nextMicros();
    await clock.advance(3000);
    const reason = `this node's clock is 3600s ${direction} the rest of the cluster`;
    expect(nodes.map(({ replica }) => replica.readiness())).toEqual([
      { ready: true },
      { ready: false, reason },
      { ready: true },
    ]);
    expect(messagesOf(nodes[0]).filter((message) => message === 'Clock differs from that of a peer')).toHaveLength(1);
    await expect(nodes[1].replica.delete(everything)).rejects.toThrow(reason);
    await clock.run(nodes[0].replica.delete(everything));
    expect(await nodes[2].clock.nextMicros()).toBeLessThan(clock.wallMicros() + 1000);
  });
});

describe('a wall clock that leaps ahead and is then put right', () => {
  test('is noticed before the next heartbeat, so that no write gets a version from it', async () => {
    const { nodes } = await virtualCluster(3);
    clockOf(nodes[1]).skewMs = 24 * HOUR_MS;
    expect(nodes[1].replica.readiness().ready).toBe(false);
  });

  test('leaves no trace of a delete that ran meanwhile', async () => {
    const { nodes, clock, propose } = await virtualCluster(3);
    await propose(nodes[0], createDatabase('db'));
    clockOf(nodes[1]).skewMs = 24 * HOUR_MS;
    await clock.advance(2000);
    await clock.run(nodes[0].replica.delete({ database: 'db', series: ALL_SERIES, range: ALL_TIME }));
    clockOf(nodes[1]).skewMs = 0;
    await clock.advance(2000);
    expect(nodes[1].replica.readiness()).toEqual({ ready: true });
  });

  test('does not shut down the only data node', async () => {
    const { nodes, coordinators, clock } = await virtualCluster(1);
    const clocks = [clockOf(nodes[0]), coordinators[0].host.clock as ProcessClock];
    for (const each of clocks) each.skewMs = 24 * HOUR_MS;
    expect(nodes[0].replica.readiness()).toEqual({ ready: true });
    await clock.run(nodes[0].clock.nextMicros());
    for (const each of clocks) each.skewMs = 0;
    await clock.advance(2000);
    expect(nodes[0].replica.readiness()).toEqual({ ready: true });
  });
});
