import { expect, test } from 'vitest';
import { findingsOf, type Health, healthOf } from '../../../shared/cluster/findings.ts';
import type { ClusterReport } from '../../../shared/cluster/report.ts';

const MEMBER = { name: '', version: '1.0.0', labels: {}, up: true, clockSkewMs: 0, error: null, fault: null };
const DISK = { totalBytes: 100 << 20, freeBytes: 50 << 20, shardBytes: 0, isFull: false };

function healthy() {
  const node = (id: number) => ({
    ...{ ...MEMBER, id, httpAddress: `n${id}:8086`, mode: 'active', shardCount: 1 },
    figures: { disk: { ...DISK }, handoff: [] as object[], rpc: [] },
  });
  const copies = [2, 3].map((id) => ({ node: id, state: 'ok', reason: null, repair: null, stored: null }));
  return {
    coordinators: [{ ...MEMBER, id: 1, httpAddress: 'c:8091', waiting: [] }],
    nodes: [node(2), node(3)],
    shards: [{ id: 7, wantedCopies: 2, copies }],
    ...{ contact: 'steady', moves: [], thinPolicies: [], isRebalancePaused: false },
  };
}

type Sample = ReturnType<typeof healthy>;
const FAILING = { destination: 3, queueBytes: 2048, queues: [{ state: 'failing', error: 'the disk is full' }] };

test('a healthy cluster has no findings', () => {
  expect(findingsOf(healthy() as unknown as ClusterReport)).toEqual([]);
});

test.each<[string, Health, (report: Sample) => object, object]>([
  ['No coordinator can change metadata', 'critical', (r) => r.coordinators[0], { fault: 'no leader' }],
  ['Node 2 refuses writes because its disk is full.', 'critical', (r) => r.nodes[0].figures.disk, { isFull: true }],
  ['Node 2 has 10.0 MiB of 100.0 MiB free.', 'degraded', (r) => r.nodes[0].figures.disk, { freeBytes: 10 << 20 }],
  [
    'Node 3 at n3:8086 did not answer: timed out.',
    'degraded',
    (r) => r.nodes[1],
    { error: 'timed out', figures: null },
  ],
  ['Node 3 at n3:8086 has a clock that is 5s behind.', 'degraded', (r) => r.nodes[1], { clockSkewMs: -5000 }],
  [
    'Node 2 cannot deliver hints to node 3: the disk is full.',
    'degraded',
    (r) => r.nodes[0].figures,
    { handoff: [FAILING] },
  ],
  ['1 shard has a copy on a node that is down: 7.', 'degraded', (r) => r.shards[0].copies[0], { state: 'down' }],
  ['1 shard has a copy that needs repair: 7.', 'degraded', (r) => r.shards[0].copies[0], { state: 'marked' }],
  ['1 shard has a copy that is catching up: 7.', 'degraded', (r) => r.shards[0].copies[0], { state: 'lagging' }],
  ['1 shard has a missing copy', 'degraded', (r) => r.shards[0].copies[0], { state: 'marked', repair: 'missing' }],
  ['1 shard has fewer copies', 'degraded', (r) => r.shards[0], { wantedCopies: 3 }],
  ['1 shard has a repair under way: 7.', 'healthy', (r) => r.shards[0].copies[0], { repair: 'running' }],
  ['Members run different releases: 1.0.0, 1.1.0.', 'healthy', (r) => r.nodes[0], { version: '1.1.0' }],
  ['Rebalancing is paused.', 'healthy', (r) => r, { isRebalancePaused: true }],
])('"%s" comes first, and the cluster is %s', (message, health, partOf, change) => {
  const report = healthy();
  Object.assign(partOf(report), change);
  const findings = findingsOf(report as unknown as ClusterReport);
  expect([findings[0].message, healthOf(findings)]).toEqual([expect.stringContaining(message), health]);
});

test('a member without NATS tells only of that and of its own disk', () => {
  const report = { ...healthy(), contact: 'lost' };
  for (const member of [report.coordinators[0], report.nodes[1]]) member.up = false;
  for (const copy of report.shards[0].copies) copy.state = 'down';
  report.nodes[0].figures.disk.isFull = true;
  expect(findingsOf(report as unknown as ClusterReport).map(({ message }) => message)).toEqual([
    'This member has lost its connection to NATS, and cannot tell who is up.',
    'Node 2 refuses writes because its disk is full.',
  ]);
});
