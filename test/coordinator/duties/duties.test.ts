import { expect, test } from 'vitest';
import { planPrecreation } from '../../../coordinator/duties/plans.ts';
import { HOUR, MINUTE } from '../../../shared/time/duration.ts';
import { type VirtualCluster, virtualCluster } from '../../shared/metadata/cluster.ts';
import {
  at,
  createDatabase,
  createGroups,
  policyOf,
  stateWithDatabase,
  withGroups,
} from '../../shared/metadata/support.ts';
import type { ProcessClock } from '../../support/virtual-clock.ts';

const START = at('2025-01-01');
const HOUR_MS = 3_600_000;

/** Hourly groups that are kept for two hours, of which the first exists. */
async function hourlyCluster(coordinators: number, enabled = true): Promise<VirtualCluster> {
  const retention = { enabled, 'check-interval': 1000 };
  const precreation = { ...retention, 'advance-period': HOUR_MS / 2 };
  const running = await virtualCluster(3, coordinators, { retention, precreation });
  const [node] = running.nodes;
  await running.propose(node, createDatabase('db', { durationNs: 2n * HOUR }));
  await running.propose(node, createGroups(policyOf(node.replica.state), START));
  return running;
}

/** Sets every wall clock to `hours` after the start, and gives the hours at which the groups then begin. */
async function groupsAt(hours: number, { nodes, coordinators, clock }: VirtualCluster): Promise<number[]> {
  for (const { host } of [...nodes, ...coordinators]) (host.clock as ProcessClock).skewMs = hours * HOUR_MS;
  await clock.advance(10_000);
  return policyOf(nodes[0].replica.state).groups.map(({ range }) => Number((range.start - START) / HOUR));
}

test('groups are created shortly before they begin and dropped after they expire', async () => {
  const running = await hourlyCluster(1);
  expect(await groupsAt(0.4, running)).toEqual([0]);
  expect(await groupsAt(0.6, running)).toEqual([0, 1]);
  expect(await groupsAt(2.9, running)).toEqual([0, 1]);
  expect(await groupsAt(3.1, running)).toEqual([1]);
  expect(running.nodes[2].replica.state.droppedShards).toEqual([[1, 1]]);
});

test('both duties can be turned off', async () => {
  const running = await hourlyCluster(1, false);
  expect(await groupsAt(0.6, running)).toEqual([0]);
  expect(await groupsAt(9, running)).toEqual([0]);
});

test('the lease stays put while its holder serves, and the duties move with it when it dies', async () => {
  const running = await hourlyCluster(3);
  const { replica } = running.nodes[0];
  const { index, lease, coordinators } = replica.state;
  await running.clock.advance(30_000);
  expect(replica.state.index).toBe(index);

  const address = coordinators.find(({ id }) => id === lease?.holder)?.httpAddress;
  running.coordinators.find(({ name }) => address === `${name}:8086`)?.kill();
  expect(await groupsAt(0.6, running)).toEqual([0, 1]);
  expect(replica.state.lease?.fence).toBe(2);
});

test('a coordinator whose clock leaps ahead expires nothing', async () => {
  const { nodes, coordinators, clock } = await hourlyCluster(1);
  (coordinators[0].host.clock as ProcessClock).skewMs = 1000 * HOUR_MS;
  await clock.advance(10_000);
  expect(policyOf(nodes[0].replica.state).groups).toHaveLength(1);
});

test('precreation covers the whole advance period, and is not put off by a group far in the future', () => {
  const state = withGroups(stateWithDatabase(1, { shardDurationNs: HOUR }), 0n, 2n * HOUR, 1000n * HOUR);
  expect(planPrecreation(state, MINUTE, 3n * HOUR)).toMatchObject([{ times: [HOUR, 3n * HOUR] }]);
});
