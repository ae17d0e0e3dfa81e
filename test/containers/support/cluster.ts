/** Questions about a running cluster, however it was deployed. */
import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import type { ClusterReport } from '../../../shared/cluster/report.ts';
import type { Client } from '../../support/client.ts';
import { eventually } from '../../support/wait.ts';
import { expectToPass } from './client.ts';

const REST_MS = 300;

export type Status = ClusterReport & { readonly health: string; readonly findings: readonly object[] };

export async function statusFrom(coordinator: Client): Promise<Status> {
  const { status, text } = await coordinator.request('/cluster-status');
  expect(status, text).toBe(200);
  return JSON.parse(text);
}

/** Waits until every member is up and every copy is whole. */
export function untilHealthy(coordinator: Client): Promise<Status> {
  return patiently(async () => {
    const status = await statusFrom(coordinator);
    expect(status.health, JSON.stringify(status.findings)).toBe('healthy');
    return status;
  });
}

export async function untilReady(clients: readonly Client[]): Promise<void> {
  for (const { url } of clients) await patiently(() => expectToPass(`${url}/ready`));
}

export function idsByName({ nodes, coordinators }: Status): Record<string, number> {
  return Object.fromEntries([...nodes, ...coordinators].map(({ name, id }) => [name, id]));
}

export async function statistic(node: Client, name: string, field: string): Promise<number> {
  const [{ columns, values = [] }] = await node.query(`SHOW STATS FOR '${name}'`);
  expect(columns).toContain(field);
  return values[0][columns.indexOf(field)] as number;
}

/** Waits until `check` passes on each node from its own copy: a node that lacks data would read another's instead. */
export async function expectOnEveryReplica(
  nodes: readonly Client[],
  check: (node: Client) => Promise<void>,
): Promise<void> {
  for (const node of nodes) {
    const others = nodes.filter((other) => other !== node);
    const readsServed = (): Promise<number[]> =>
      Promise.all(others.map((other) => statistic(other, 'cluster', 'createIteratorReq')));
    await patiently(async () => {
      const before = await readsServed();
      await check(node);
      expect(await readsServed(), `${node.url} read from another node`).toEqual(before);
    });
  }
}

/** As `eventually`, for checks that cost enough to slow down what they wait for. */
export function patiently<T>(check: () => Promise<T>): Promise<T> {
  return eventually(() =>
    check().catch(async (error) => {
      await setTimeout(REST_MS);
      throw error;
    }),
  );
}
