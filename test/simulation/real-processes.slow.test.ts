/** The simulation's workload and checks, on real processes and three NATS servers. */
import { rmSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startAll, type TidemarkProcess, testProcesses } from '../support/processes.ts';
import { SeededRandom } from '../support/seeded-random.ts';
import { eventually } from '../support/wait.ts';
import { type Contents, type Delete, History, type Write } from './history.ts';
import { type Relay, startRelay } from './relay.ts';
import { type Answer, contentsOf, DATABASE, type Endpoint, GROUP_SECONDS, READ_ALL, Workload } from './workload.ts';

const env = {
  TIDEMARK_CLUSTER_WRITE_TIMEOUT: '3s',
  TIDEMARK_HINTED_HANDOFF_RETRY_MAX_INTERVAL: '2s',
  TIDEMARK_ANTI_ENTROPY_CHECK_INTERVAL: '3s',
  TIDEMARK_META_COMMAND_TIMEOUT: '5s',
};
/** The processes share one wall clock, but a hybrid clock may restart up to a second ahead of it. */
const CLOCK_SPREAD_MS = 1000;
const CLIENTS = 6;
const CLIENT_REST_MS = 40;
const WRITES_PER_STAGE = 40;
/** Longer than `failure-timeout`. */
const PAUSE_MS = 4500;

function endpointOf({ name, client }: TidemarkProcess): Endpoint {
  return {
    name,
    write: (lines, consistency) => client.write(DATABASE, lines, { consistency, precision: 's' }),
    async query(text: string): Promise<Answer> {
      const [result] = JSON.parse(await client.queryText(text, DATABASE, { epoch: 's' })).results;
      return {
        series: result.series ?? [],
        warnings: result.messages?.map(({ text }: { text: string }) => text) ?? [],
      };
    },
  };
}

async function statistic({ client }: TidemarkProcess, name: string, field: string): Promise<number> {
  const variables = Object.values<{ name?: string; values: Record<string, number> }>(
    JSON.parse((await client.request('/debug/vars')).text),
  );
  return variables.find((variable) => variable.name === name)?.values[field] ?? Number.NaN;
}

/** What each node holds by itself. Throws if any of them is behind, and so reads from another or warns. */
async function replicaContents(nodes: readonly TidemarkProcess[]): Promise<Contents[]> {
  const remoteReads = (): Promise<number[]> =>
    Promise.all(nodes.map((node) => statistic(node, 'cluster', 'createIteratorReq')));
  const before = await remoteReads();
  const answers = await Promise.all(nodes.map((node) => endpointOf(node).query(READ_ALL)));
  expect(await remoteReads()).toEqual(before);
  expect(answers.flatMap((answer) => answer.warnings)).toEqual([]);
  return answers.map(contentsOf);
}

function isAtAll(operation: Write | Delete): boolean {
  return 'consistency' in operation && operation.consistency === 'all';
}

test('every promise is kept through kill -9, SIGSTOP, cut connections and a wiped disk', async () => {
  const processes = testProcesses();
  // Servers that advertised each other would let a node get round its relays.
  const nats = await processes.addNats(3, ['--no_advertise']);
  const relays: Relay[] = await Promise.all(nats.map(({ port }) => startRelay(port)));
  const coordinator = await processes.addMember('coordinator', nats, { env });
  const nodes: TidemarkProcess[] = [];
  for (const servers of [nats, nats, relays]) nodes.push(await processes.addMember('node', servers, { env }));
  const [a, b, relayed] = nodes;
  await startAll([...nats, coordinator, ...nodes]);
  await a.client.query(`CREATE DATABASE ${DATABASE} WITH REPLICATION 3 SHARD DURATION ${GROUP_SECONDS}s`);

  const history = new History({ replicas: 3, clockSpreadMs: CLOCK_SPREAD_MS }, () => performance.now());
  history.troubles.push({ beganMs: 0, endedMs: Infinity });
  const violations: string[] = [];
  const workload = new Workload({
    endpoints: nodes.map(endpointOf),
    history,
    random: new SeededRandom(1),
    sleep: (delayMs) => setTimeout(delayMs),
    note: () => undefined,
    async read(endpoint) {
      const beganMs = performance.now();
      const answer = await endpoint.query(READ_ALL).catch(() => undefined);
      if (answer === undefined || answer.warnings.length > 0) return;
      const isDue = (operation: Write | Delete): boolean => isAtAll(operation) && operation.endedMs < beganMs;
      violations.push(...history.violations(contentsOf(answer), isDue));
    },
  });
  const acknowledged = (): number => history.writes.filter((write) => write.isAcknowledged).length;
  const moreWrites = async (): Promise<void> => {
    const target = acknowledged() + WRITES_PER_STAGE;
    await eventually(() => acknowledged() >= target);
  };

  workload.start(CLIENTS, CLIENT_REST_MS);
  try {
    await moreWrites();

    await a.kill();
    await moreWrites();
    await a.restart();

    // Clients soon all wait on the node that stands still, so this stage ends by the clock.
    b.pause();
    await setTimeout(PAUSE_MS);
    b.resume();
    await moreWrites();

    for (const how of ['reset', 'silent'] as const) {
      for (const relay of relays) relay.cut(how);
      await moreWrites();
      for (const relay of relays) relay.mend();
      await moreWrites();
    }

    await nats[0].kill();
    await moreWrites();
    await nats[0].start().ready();

    await Promise.all([coordinator, ...nodes].map((member) => member.kill()));
    await startAll([coordinator, ...nodes]);
    await moreWrites();

    await relayed.kill();
    history.wipesMs.push(performance.now());
    rmSync(relayed.directory, { recursive: true });
    await relayed.restart();
    await moreWrites();
  } finally {
    await workload.stop();
  }

  const [contents] = await eventually(async () => {
    const all = await replicaContents(nodes);
    for (const other of all) expect(other).toEqual(all[0]);
    return all;
  });
  expect([...violations, ...history.violations(contents)]).toEqual([]);
  expect(contents.size).toBeGreaterThan(WRITES_PER_STAGE);
});
