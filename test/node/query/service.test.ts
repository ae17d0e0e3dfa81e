import { describe, expect, test } from 'vitest';
import type { SelectRunner } from '../../../node/query/context.ts';
import type { Cell, QueryEvent } from '../../../node/query/result.ts';
import { QueryExecutor } from '../../../node/query/service.ts';
import { type QuerySettings, querySettings } from '../../../node/query/settings.ts';
import type { ShardRouter } from '../../../node/replication/shard-router.ts';
import { passwordMatches } from '../../../shared/auth/passwords.ts';
import { defaultsOf } from '../../../shared/config/fields.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import { startMetadataCluster, type TestNode } from '../../support/metadata-cluster.ts';
import { eventually } from '../../support/wait.ts';

/** A SELECT that runs until it is stopped, or at once hits a defect if it is an EXPLAIN. */
const endlessSelect: SelectRunner = {
  async *run(statement, { signal }) {
    if (statement.kind === 'explain') throw new TypeError('a defect');
    yield { kind: 'series', header: { columns: ['time'] } };
    await new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
  },
};

/** No statement here reads a shard. */
const noShards: ShardRouter = {
  register: () => ({ stream: () => expect.unreachable(), collect: () => expect.unreachable() }),
};

interface Outcome {
  readonly rows: Cell[][];
  readonly errors: string[];
  readonly warnings: string[];
}

interface Server extends TestNode {
  readonly executor: QueryExecutor;
  ask(text: string, signal?: AbortSignal): Promise<Outcome>;
  /** Its `queryExecutor` statistic. */
  counts(): Readonly<Record<string, number>> | undefined;
}

async function collect(events: AsyncIterable<QueryEvent>): Promise<Outcome> {
  const outcome: Outcome = { rows: [], errors: [], warnings: [] };
  for await (const event of events) {
    if (event.kind === 'end' && event.error !== undefined) outcome.errors.push(event.error);
    if (event.kind === 'message') outcome.warnings.push(event.message.text);
    if (event.kind !== 'rows') continue;
    for (let row = 0; row < event.count; row++) outcome.rows.push(event.columns.map(({ values }) => values[row]));
  }
  return outcome;
}

async function startServers(count: number, settings: Partial<QuerySettings> = {}): Promise<Server[]> {
  const { nodes } = await startMetadataCluster({ nodes: count });
  await nodes[0].replica.propose({ kind: 'createDatabase', name: 'db' });
  return nodes.map((node) => {
    const { host, rpc, replica: metadata } = node;
    const parts = { metadata, rpc, router: noShards, select: endlessSelect, diagnostics: { system: { PID: 7 } } };
    const executor = new QueryExecutor(host, { ...defaultsOf(querySettings), ...settings }, parts);
    rpc.listen(nodePeer(metadata.nodeId));
    return {
      ...node,
      executor,
      ask: (text, signal = new AbortController().signal) =>
        collect(executor.query({ text, database: 'db', policy: '', readOnly: false, signal })),
      counts: () => host.stats.snapshot().find(({ name }) => name === 'queryExecutor')?.values,
    };
  });
}

describe('running queries', () => {
  test('are shown and killed from any node', async () => {
    const [first, second] = await startServers(2);
    const running = first.ask("SELECT f FROM m; CREATE USER u WITH PASSWORD 'secret'");
    const [[id, ...rest], own] = (await second.ask('SHOW QUERIES')).rows;
    const text = 'SELECT f FROM m;\nCREATE USER u WITH PASSWORD [REDACTED]';
    expect(rest).toEqual([text, 'db', expect.stringMatching(/^\d+[nµm]?s$/), 'running']);
    expect(own[1]).toBe('SHOW QUERIES');

    expect((await second.ask(`KILL QUERY ${id}`)).errors).toEqual([]);
    expect((await running).errors).toEqual(['query interrupted', 'not executed']);
    expect(first.replica.state.users).toEqual([]);
    expect((await second.ask(`KILL QUERY ${id} ON "node-1:8086"`)).errors).toEqual([`no such query id: ${id}`]);
  });

  test.each([1, 2])('end when killed, even if their client stopped reading after %i events', async (count) => {
    const [server] = await startServers(1);
    const request = { text: 'SELECT f FROM m', database: 'db', policy: '', readOnly: false };
    const events = server.executor.query({ ...request, signal: new AbortController().signal });
    const reader = events[Symbol.asyncIterator]();
    for (let read = 0; read < count; read++) await reader.next();
    const [[id]] = (await server.ask('SHOW QUERIES')).rows;
    await server.ask(`KILL QUERY ${id}`);
    await eventually(() => server.counts().queriesActive === 0, 10_000);
    expect((await collect(events)).errors).toEqual(['query interrupted']);
  });

  test('are shown with a warning while a node is away', async () => {
    const [first, second] = await startServers(2);
    await second.stop();
    const { rows, warnings } = await first.ask('SHOW QUERIES');
    expect(rows).toHaveLength(1);
    expect(warnings).toEqual([expect.stringContaining(`queries on node ${second.replica.nodeId} are not shown`)]);
  });

  test('are logged when slow, and stopped when their time is up', async () => {
    const [server] = await startServers(1, { 'query-timeout': 30, 'log-queries-after': 5 });
    expect((await server.ask('SELECT f FROM m')).errors).toEqual(['query-timeout limit exceeded']);
    expect(server.host.logged.filter(({ msg }) => msg === 'Detected slow query')).toMatchObject([
      { query: 'SELECT f FROM m', database: 'db' },
    ]);
    const ended = server.host.logged.filter(({ msg }) => msg === 'Slow query ended');
    expect(ended).toMatchObject([{ query: 'SELECT f FROM m', threshold: '5ms' }]);
    expect(ended[0].elapsed_ms).toBeGreaterThan(25);
    expect(server.counts()).toMatchObject({ queriesSlow: 1, queriesFailed: 1 });
    expect(server.counts()?.queryDurationNs).toBeGreaterThan(25e6);
  });

  test('are limited in number, and give up their place when the client leaves', async () => {
    const [server] = await startServers(1, { 'max-concurrent-queries': 1 });
    const client = new AbortController();
    const running = server.ask('SELECT f FROM m', client.signal);
    expect((await server.ask('SHOW DATABASES')).errors).toEqual(['max-concurrent-queries limit exceeded(1, 1)']);
    expect(server.counts()).toMatchObject({ queriesActive: 1, queriesExecuted: 1, queriesFinished: 0 });
    client.abort(new Error('gone'));
    expect((await running).errors).toEqual(['gone']);
    expect((await server.ask('SHOW DATABASES')).rows).toEqual([['db']]);
    expect(server.counts()).toMatchObject({ queriesActive: 0, queriesExecuted: 2, queriesFinished: 2 });
  });

  test('end when the node stops', async () => {
    const [server] = await startServers(1);
    const running = server.ask('SELECT f FROM m');
    server.executor.stop();
    expect((await running).errors).toEqual(['query engine shutdown']);
  });

  test('count and log a defect, but not a mistake', async () => {
    const [server] = await startServers(1);
    await server.ask('SHOW GRANTS FOR nobody');
    expect((await server.ask('EXPLAIN SELECT f FROM m')).errors).toEqual(['a defect']);
    expect(server.counts()?.recoveredPanics).toBe(1);
    expect(server.host.logged.filter(({ lvl }) => lvl === 'error')).toMatchObject([
      { query: 'EXPLAIN SELECT f FROM m' },
    ]);
  });
});

test('passwords are stored as salted hashes, which a new password replaces', async () => {
  const [server] = await startServers(1);
  await server.ask("CREATE USER a WITH PASSWORD 'secret'; CREATE USER b WITH PASSWORD 'secret'");
  const [a, b] = server.replica.state.users.map((user) => user.passwordHash);
  expect(a).not.toBe(b);
  expect(await passwordMatches('secret', a)).toBe(true);
  await server.ask("SET PASSWORD FOR a = 'other'");
  const changed = server.replica.state.users[0].passwordHash;
  expect([await passwordMatches('secret', changed), await passwordMatches('other', changed)]).toEqual([false, true]);
  expect(JSON.stringify([server.replica.state.users, server.host.logged])).not.toContain('secret');
});

test('SHOW STATS and SHOW DIAGNOSTICS give one row, with the columns sorted', async () => {
  const [server] = await startServers(1);
  server.host.stats.register('example', { path: 'x' }, () => ({ total: 3, ratio: 0.5 }));
  expect((await server.ask("SHOW STATS FOR 'example'")).rows).toEqual([[0.5, 3n]]);
  const time = { time: expect.any(BigInt) };
  expect((await server.ask("SHOW DIAGNOSTICS FOR 'system'")).rows).toEqual([[7n, time, time, expect.any(String)]]);
});
