/** One cluster goes through known work, an outage and a recovery. The tests run in order, and build on each other. */
import { spawnSync } from 'node:child_process';
import { readFileSync, renameSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../../cli/package.ts';
import type { StatisticTags, StatisticValues } from '../../../shared/stats/registry.ts';
import { alertRules, dashboardQueries } from '../../deploy/monitoring/files.ts';
import { Processes, startAll, TidemarkProcess } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';
import { INFLUXDB_FIELDS } from './influxdb-fields.ts';
import { type Promql, startPrometheus } from './prometheus.ts';
import { fromDebugVars, fromHistory, fromMetrics, fromShowStats, total } from './views.ts';

const PATIENT = { TIDEMARK_META_FAILURE_TIMEOUT: '5s', TIDEMARK_CLUSTER_REPLICA_WAIT: '4s' };
const WITH_HISTORY = { ...PATIENT, TIDEMARK_MONITOR_STORE_ENABLED: 'true', TIDEMARK_MONITOR_STORE_INTERVAL: '1s' };
const SEA = { database: 'sea' };
/** These depend on the machine that runs the test. */
const MACHINE_ALERTS = ['TidemarkDiskFilling', 'TidemarkEventLoopSlow', 'TidemarkClockSkew'];

const processes = new Processes();
const accessLogPath = join(processes.directory, 'access.log');
/** Only `keeper` writes history, so that all that `sender` sends, and `keeper` receives, is the test's own. */
let keeper: TidemarkProcess;
let sender: TidemarkProcess;
let third: TidemarkProcess;
let coordinator: TidemarkProcess;
let natsUrl: string;
let promql: Promql;
const ids = new Map<TidemarkProcess, number>();

beforeAll(async () => {
  const nats = await processes.addNats();
  natsUrl = nats[0].url;
  coordinator = await processes.addMember('coordinator', nats, { env: PATIENT });
  keeper = await processes.addMember('node', nats, { env: WITH_HISTORY });
  sender = await processes.addMember('node', nats, { env: PATIENT });
  const logging = { TIDEMARK_HTTP_ACCESS_LOG_PATH: accessLogPath, TIDEMARK_CLUSTER_LOG_QUERIES_AFTER: '1us' };
  third = await processes.addMember('node', nats, { env: { ...PATIENT, ...logging } });
  await startAll([...nats, coordinator, sender, third]);
  await keeper.start().ready();
  const members = [coordinator, keeper, sender, third];
  promql = await startPrometheus(
    processes,
    members.map(({ port }) => port),
  );
  for (const member of members) ids.set(member, total(await fromDebugVars(member.client), 'meta').memberId);
  await third.client.query('CREATE DATABASE sea WITH DURATION 30d REPLICATION 3 SHARD DURATION 30d');
  await eventually(async () => total(await fromDebugVars(sender.client), 'meta').nodesDown === 0);
});

afterAll(() => processes.dispose());

const NOW_SECONDS = Math.floor(Date.now() / 1000);

/** Two fields in each of `count` series, all at one time and so in one shard. */
function tides(count: number): string {
  return Array.from({ length: count }, (_, port) => `tide,port=${port} height=1,flow=2i ${NOW_SECONDS}\n`).join('');
}

async function write(node: TidemarkProcess, body: string, consistency = 'all'): Promise<number> {
  const parameters = { db: 'sea', precision: 's', consistency };
  return (await node.client.request('/write', parameters, { method: 'POST', body })).status;
}

async function expectInEachView(
  node: TidemarkProcess,
  name: string,
  tags: StatisticTags,
  expected: StatisticValues,
): Promise<void> {
  for (const view of [fromDebugVars, fromMetrics, fromShowStats]) {
    expect(total(await view(node.client), name, tags), `${name} ${view.name}`).toMatchObject(expected);
  }
  if (node === keeper) await expectInHistory(name, tags, expected);
}

/** Reads on `keeper` itself, which then needs no other node. */
function expectInHistory(name: string, tags: StatisticTags, expected: StatisticValues): Promise<void> {
  return eventually(async () => {
    const history = await fromHistory(keeper.client, ids.get(keeper) ?? 0, name);
    expect(total(history, name, tags), `${name} in _internal`).toMatchObject(expected);
  }, 30_000);
}

async function raisedAlerts(): Promise<string[]> {
  const raised: string[] = [];
  for (const { alert, expr } of alertRules()) {
    if (!MACHINE_ALERTS.includes(alert) && (await promql(expr)).length > 0) raised.push(alert);
  }
  return raised;
}

test('writes are counted exactly, by the node that takes them and by their owners', async () => {
  for (const count of [10, 20, 30]) expect(await write(sender, tides(count))).toBe(204);
  const tooOld = 'tide,port=0 height=1 1\n';
  expect(await write(sender, tides(5) + tooOld)).toBe(400);

  const writeReqBytes = [10, 20, 30, 5].map(tides).join('').length + tooOld.length;
  const httpd = { writeReq: 4, writeReqBytes, pointsWrittenOK: 65, pointsWrittenDropped: 1, clientError: 1 };
  await expectInEachView(sender, 'httpd', {}, httpd);
  const routed = { req: 4, pointReq: 66, pointReqLocal: 65, pointReqRemote: 130, pointReqHH: 0, writeDrop: 1 };
  await expectInEachView(sender, 'write', {}, routed);
  const toKeeper = { peer: `node.${ids.get(keeper)}`, method: 'shard.write' };
  await expectInEachView(sender, 'rpc_peer', toKeeper, { calls: 4, failures: 0, timeouts: 0, inFlight: 0 });

  await expectInEachView(keeper, 'cluster', {}, { writeShardReq: 4, writeShardPointsReq: 65, writeShardFail: 0 });
  const stored = { writeReqOk: 4, writePointsOk: 65, writeValuesOk: 130, seriesCreate: 30, fieldsCreate: 2 };
  await expectInEachView(keeper, 'shard', SEA, stored);
  await expectInEachView(keeper, 'tsm1_wal', SEA, { writeOk: 4, writeErr: 0 });
  await expectInEachView(keeper, 'database', SEA, { numSeries: 30, numMeasurements: 1 });
});

test('requests and queries are counted exactly', async () => {
  for (let ping = 0; ping < 3; ping++) await keeper.client.request('/ping');
  expect(await write(keeper, tides(7))).toBe(204);
  await expectInEachView(keeper, 'httpd', {}, { pingReq: 3, writeReq: 1, pointsWrittenOK: 7 });

  const before = total(await fromDebugVars(sender.client), 'queryExecutor');
  for (let query = 0; query < 5; query++) await sender.client.query('SELECT count(height) FROM tide', 'sea');
  await expect(sender.client.query('SELECT * FROM nowhere..tide')).rejects.toThrow('database not found');
  await expectInEachView(
    sender,
    'queryExecutor',
    {},
    { queriesFinished: before.queriesFinished + 6, queriesFailed: 1 },
  );
});

test('the history has its policy and its tags, and diagnostics describe the node', async () => {
  const policies = await sender.client.rows('SHOW RETENTION POLICIES ON _internal');
  expect(policies).toEqual([['monitor', '168h0m0s', '24h0m0s', 3, true]]);
  const [runtime] = await fromHistory(sender.client, ids.get(keeper) ?? 0, 'runtime');
  expect(runtime.tags).toEqual({ hostname: hostname(), nodeID: String(ids.get(keeper)) });
  expect(await keeper.client.rows("SHOW DIAGNOSTICS FOR 'config-monitor'")).toEqual([['_internal', true, '1s']]);
  expect(await keeper.client.rows("SHOW DIAGNOSTICS FOR 'cluster'")).toEqual([[expect.any(String), ids.get(keeper)]]);
  const [indexes] = await keeper.client.query("SHOW STATS FOR 'indexes'");
  expect(indexes).toMatchObject({ name: 'indexes', columns: ['memoryBytes'] });
  expect(indexes.values?.[0][0]).toBeGreaterThan(0);
  const { memstats } = JSON.parse((await keeper.client.request('/debug/vars')).text);
  expect(Object.values(memstats).filter(Number.isInteger)).toHaveLength(8);
});

test('the access log and the slow-query log hold no password, and the file may be rotated', async () => {
  renameSync(accessLogPath, `${accessLogPath}.1`);
  await third.client.request('/query', { q: "SET PASSWORD FOR nobody = 'hunter2'", p: 'hunter2' }, { method: 'POST' });
  await eventually(() => readFileSync(accessLogPath, 'utf8').includes('SET+PASSWORD+FOR+nobody'));
  await eventually(() => /msg="Slow query ended".* query="SET PASSWORD FOR nobody = \[REDACTED]"/.test(third.output));
  expect(readFileSync(accessLogPath, 'utf8') + third.output).not.toContain('hunter2');
});

test('Prometheus scrapes nodes and coordinators, and a healthy cluster raises no alert', async () => {
  await eventually(async () => expect(await promql('sum(up)')).toEqual([4]));
  await eventually(async () => expect(await promql('sum(tidemark_httpd_points_written_ok_total)')).toEqual([72]));
  await eventually(async () => expect(await raisedAlerts()).toEqual([]));
  for (const { client } of [keeper, coordinator]) {
    const input = (await client.request('/metrics')).text;
    const { status, stderr } = spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  }
});

test('an outage shows in the replicas, the queues and the alerts', async () => {
  await third.kill();
  await eventually(async () => total(await fromDebugVars(keeper.client), 'meta').nodesDown === 1);
  for (const node of [sender, sender, keeper]) expect(await write(node, tides(50), 'one')).toBe(204);
  const queue = { db: 'sea', node: String(ids.get(third)) };
  await expectInEachView(sender, 'hh_database', queue, { writeShardReq: 2, writeShardReqPoints: 100, bytesRead: 0 });
  await expectInEachView(sender, 'write', {}, { pointReqHH: 100 });
  await expectInEachView(keeper, 'hh_database', queue, { writeShardReq: 1, writeShardReqPoints: 50, queueDepth: 1 });
  const { shards } = total(await fromDebugVars(keeper.client), 'meta');
  await expectInEachView(keeper, 'meta', {}, { nodes: 3, underReplicatedShards: shards, unavailableShards: 0 });
  const expected = ['NodeDown', 'ShardsUnderReplicated', 'Unreachable', 'HandoffBacklog'];
  await eventually(async () =>
    expect(await raisedAlerts()).toEqual(expect.arrayContaining(expected.map((name) => `Tidemark${name}`))),
  );
});

test('every query of the dashboard has data, and every metric of the rules exists', async () => {
  const metrics = alertRules().flatMap(({ expr }) => expr.match(/tidemark_\w+/g) ?? []);
  expect(dashboardQueries().length).toBeGreaterThan(30);
  for (const query of [...dashboardQueries(), ...metrics]) {
    await eventually(async () => expect(await promql(query), query).not.toEqual([]), 20_000);
  }
});

test("each of InfluxDB's fields is either there, or listed as left out", async () => {
  const statistics = await fromShowStats(sender.client);
  const missing = INFLUXDB_FIELDS.filter(([name, field]) => !(field in total(statistics, name)));
  const manual = readFileSync(join(PACKAGE_ROOT, 'docs/monitoring.md'), 'utf8');
  const rows = manual.split('### Left out')[1].split('\n#')[0];
  const listed = [...rows.matchAll(/^\| `(\w+)` \|([^|]*)\|/gm)].flatMap(([, name, fields]) =>
    Array.from(fields.matchAll(/`(\w+)`/g), ([, field]) => [name, field]),
  );
  expect(missing.map(String).sort()).toEqual(listed.map(String).sort());
});

test('queueBytes is right after a crash, and falls to nothing when the owner returns', async () => {
  const { queueBytes, bytesWritten } = total(await fromDebugVars(sender.client), 'hh');
  expect(queueBytes).toBeGreaterThan(0);
  expect(queueBytes).toBe(bytesWritten);
  await sender.restart();
  for (const name of ['hh', 'hh_processor', 'hh_database']) {
    await expectInEachView(sender, name, {}, { queueBytes, bytesWritten: 0, queueDepth: 1 });
  }

  const command = ['node', '--nats', natsUrl];
  const returned = new TidemarkProcess('returned', command, third.directory, third.port, { env: WITH_HISTORY });
  await processes.adopt(returned).start().ready();
  await eventually(async () => total(await fromDebugVars(sender.client), 'hh').queueDepth === 0);
  const drained = { queueBytes: 0, bytesRead: queueBytes, writeNodeReq: 2, writeNodeReqPoints: 100 };
  await expectInEachView(sender, 'hh', {}, drained);
  await eventually(async () => (await fromHistory(sender.client, ids.get(third) ?? 0, 'runtime')).length === 1);
});

test('all that the processes logged is in the format', () => {
  const value = String.raw`(?:[^\s"=]+|"(?:[^"\\]|\\.)*")`;
  const time = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z`;
  const pair = String.raw`(?:[a-z_]+_ms=-?\d+\.\d{3}|[a-z_]+(?<!_ms)=${value})`;
  const format = new RegExp(`^ts=${time} lvl=(info|warn) msg=([A-Z]\\w+|"[A-Z][^"]*[^.]")( ${pair})*$`);
  const lines = [coordinator, keeper, sender, third].flatMap(({ output }) => output.trimEnd().split('\n'));
  expect(lines.length).toBeGreaterThan(20);
  expect(lines.filter((line) => !format.test(line)).slice(0, 10)).toEqual([]);
});
