import { once } from 'node:events';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runCtl } from '../../../cli/ctl/program.ts';
import { TIDEMARK_SCRIPT } from '../../../cli/package.ts';
import { Child } from '../../support/child.ts';
import { freePort } from '../../support/ports.ts';
import { type Cluster, Processes, type TidemarkProcess } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';

const WEEK_SECONDS = 7 * 86_400;
const EVERYTHING = 'SELECT * FROM /./ GROUP BY *';
/** Three shard groups, of three shards each. */
const SEA = Array.from({ length: 36 }, (_, index) => {
  const fields = `height=${index / 3},count=${2n ** 62n + BigInt(index)}i,note="n\\"${index}",calm=${index % 2 === 0}`;
  return `tide,port=p${index % 12} ${fields} ${Math.floor(index / 12) * WEEK_SECONDS + index}`;
}).join('\n');

const processes = new Processes();
let cluster: Cluster;
let coordinator: TidemarkProcess;
let node: TidemarkProcess;
let serve: TidemarkProcess;
/** Holds one complete backup, which no test changes. */
let complete: string;

interface Outcome {
  readonly status: number;
  readonly out: string;
  readonly error: string;
}

async function attempt(server: TidemarkProcess, args: string[], onOutput?: (text: string) => void): Promise<Outcome> {
  const written = { out: '', error: '' };
  const status = await runCtl(['-bind', `127.0.0.1:${server.port}`, '-timeout', '1m', ...args], {
    out: (text) => {
      written.out += text;
      onOutput?.(text);
    },
    error: (text) => (written.error += text),
  });
  return { status, ...written };
}

async function ctl(server: TidemarkProcess, ...args: string[]): Promise<string> {
  const { status, out, error } = await attempt(server, args);
  expect(status, error).toBe(0);
  return out;
}

async function refusal(server: TidemarkProcess, ...args: string[]): Promise<string> {
  const { status, error } = await attempt(server, args);
  expect(status).toBe(1);
  return error;
}

const newDirectory = (): string => mkdtempSync(join(processes.directory, 'backup-'));
const contents = (server: TidemarkProcess, db: string): Promise<string> => server.client.queryText(EVERYTHING, db);
const databases = async (server: TidemarkProcess): Promise<unknown[]> =>
  (await server.client.rows('SHOW DATABASES')).flat();

/** A node is ready a moment before the coordinator hears so. */
function untilHealthy(): Promise<string> {
  return eventually(() => ctl(coordinator, 'status'));
}

/** Writes to every replica, since a later query or backup may read from either. */
async function create(db: string, lines: string): Promise<void> {
  await node.client.query(`CREATE DATABASE ${db} WITH REPLICATION 2`);
  await node.client.write(db, lines, { precision: 's', consistency: 'all' });
}

/** Whatever a node stores or stages for a shard that metadata does not list. */
async function leftovers(): Promise<string[]> {
  const known = JSON.parse((await coordinator.client.request('/show-shards')).text).map(({ id }: { id: string }) => id);
  return cluster.nodes.flatMap(({ directory }) =>
    readdirSync(join(directory, 'data'), { recursive: true, encoding: 'utf8' }).filter(
      (path) => /^(restoring|shards)\/\d+$/.test(path) && !known.includes(path.split('/')[1]),
    ),
  );
}

beforeAll(async () => {
  [cluster, serve] = await Promise.all([processes.startCluster(), processes.startServe()]);
  [coordinator] = cluster.coordinators;
  [node] = cluster.nodes;
  await untilHealthy();
  await create('sea', SEA);
  await node.client.query(`CREATE USER ann WITH PASSWORD 'secret'; GRANT READ ON sea TO ann;
    CREATE CONTINUOUS QUERY up ON sea BEGIN SELECT max(height) INTO peak FROM tide GROUP BY time(52w) END`);
  complete = newDirectory();
  const out = await ctl(coordinator, 'backup', complete);
  expect(out).toMatch(/^Backing up meta data\.\.\. Done\. \d+ bytes transferred\n/);
  expect(
    out.match(/^Backing up node 127\S+, db sea, rp autogen, shard \d+\.\.\. Done\. Backed up in \S+, \d+ bytes/gm),
  ).toHaveLength(9);
  expect(out).toMatch(/\nBacked up to \S+ in \S+, transferred \d+ bytes\n$/);
});
afterAll(() => processes.dispose());

test('a cluster is restored into one server, and that into the cluster', async () => {
  const out = await ctl(serve, 'restore', complete);
  expect(out).toMatch(
    /^Using backup directory: \S+\nUsing meta backup: \d{8}T\d{6}Z\.meta\nRestoring meta data.* 9 shards mapped\n/,
  );
  expect(out).toMatch(
    /Restoring db sea, rp autogen, shard \d+ to shard \d+\.\.\.\nCopying data to 127\S+ Done\. Restored shard/,
  );
  expect(await contents(serve, 'sea')).toBe(await contents(node, 'sea'));
  for (const statement of ['SHOW USERS', 'SHOW GRANTS FOR ann', 'SHOW CONTINUOUS QUERIES', 'SHOW RETENTION POLICIES']) {
    expect(await serve.client.query(statement, 'sea')).toEqual(await node.client.query(statement, 'sea'));
  }
  expect(await refusal(serve, 'restore', complete)).toBe(
    'restore: operation exited with error: database already exists: sea\n',
  );

  const directory = newDirectory();
  await serve.client.write('sea', 'tide,port=p0 height=99 0');
  const { manifest } = JSON.parse(await ctl(serve, 'backup', '-full', '-json', directory));
  const args = [
    '-full',
    '-db',
    'sea',
    '-rp',
    'autogen',
    '-newdb',
    'back',
    '-newrp',
    'old',
    '-newrf',
    '9',
    '-json',
    manifest,
  ];
  const { shards } = JSON.parse(await ctl(coordinator, 'restore', ...args));
  expect(shards.map(({ owners }: { owners: string[] }) => owners.length)).toEqual(new Array(9).fill(3));
  for (const each of cluster.nodes) expect(await contents(each, 'back')).toBe(await contents(serve, 'sea'));
  expect(await node.client.rows('SHOW RETENTION POLICIES ON back')).toMatchObject([{ 0: 'old', 3: 3 }]);
  for (const name of readdirSync(directory)) expect(statSync(join(directory, name)).mode & 0o077).toBe(0);
});

test('an incremental backup copies what changed, and deleted data stays deleted', async () => {
  const directory = newDirectory();
  const backUp = async (...flags: string[]): Promise<{ manifest: string; removed: string[] }> =>
    JSON.parse(await ctl(coordinator, 'backup', '-db', 'inc', '-json', ...flags, directory));
  const dataFiles = (): string[] => readdirSync(directory).filter((name) => name.endsWith('.data'));
  await create('inc', `m,k=a v=1 1\nm,k=b v=2 2\nm,k=a v=3 3\nold v=4 ${WEEK_SECONDS}`);
  const before = await contents(node, 'inc');
  const first = await backUp();
  const files = dataFiles();
  await node.client.query(`DROP SERIES FROM m WHERE k = 'b'; DELETE FROM m WHERE time = 3s`, 'inc');
  await node.client.write('inc', 'm,k=a v=5 5', { precision: 's', consistency: 'all' });
  await backUp();
  const untouched = (names: string[]): string[] =>
    names.filter((name) => readFileSync(join(directory, name)).includes('old'));
  expect(untouched(dataFiles())).toEqual(untouched(files));
  expect(untouched(files)).toHaveLength(1);
  await ctl(serve, 'restore', '-db', 'inc', '-newdb', 'inc1', first.manifest);
  expect(await contents(serve, 'inc1')).toBe(before);

  expect((await backUp('-keep', '1')).removed).toHaveLength(2);
  await ctl(serve, 'restore', directory);
  expect(await serve.client.rows('SELECT v FROM m, old', 'inc')).toEqual([
    [1e9, 1],
    [5e9, 5],
    [WEEK_SECONDS * 1e9, 4],
  ]);

  await node.client.query('DROP DATABASE inc');
  await ctl(coordinator, 'backup', '-strategy', 'only-meta', directory);
  expect(await refusal(serve, 'restore', '-db', 'inc', directory)).toMatch(
    /database not found: inc; the last backup that has it is /,
  );
});

test('a backup is narrowed by time, and by shard', async () => {
  const [timed, single] = [newDirectory(), newDirectory()];
  const bounds = ['-start', '1970-01-01T00:00:03Z', '-end', '1970-01-01T00:00:05Z'];
  expect(await ctl(coordinator, 'backup', '-db', 'sea', '-estimate', ...bounds, timed)).toMatch(
    /size: [1-9]\d+ bytes in 3 shards/,
  );
  await ctl(serve, 'restore', '-db', 'sea', '-newdb', 'timed', timed);
  expect((await serve.client.rows('SELECT height FROM tide', 'timed')).map(([time]) => time)).toEqual([3e9, 4e9, 5e9]);

  const [shard] = JSON.parse((await coordinator.client.request('/show-shards')).text);
  const from = shard.owners[1].tcpAddr;
  expect(await ctl(coordinator, 'backup', '-shard', shard.id, '-from', from, single)).toContain(
    `Backing up node ${from},`,
  );
  const listed = JSON.parse(await ctl(serve, 'restore', '-list', '-json', single));
  expect(listed).toMatchObject({ users: ['ann'], databases: [{ name: 'sea' }], shards: [{ id: Number(shard.id) }] });
});

test('a backup under load holds every write that was acknowledged before it began', async () => {
  const directory = newDirectory();
  await create('busy', 'm,k=0 v=0 0');
  const acknowledged: number[] = [0];
  let next = 1;
  let isBusy = true;
  const writers = cluster.nodes.map(async ({ client }, index) => {
    while (isBusy) {
      const value = next++;
      await client.write('busy', `m,k=${value % 7} v=${value} ${value}`, {
        consistency: ['any', 'one', 'quorum'][index],
      });
      acknowledged.push(value);
    }
  });
  await eventually(() => acknowledged.length > 50);
  const owed = [...acknowledged];
  await ctl(coordinator, 'backup', '-db', 'busy', directory).finally(() => (isBusy = false));
  await Promise.all(writers);
  expect(acknowledged.length).toBeGreaterThan(owed.length);
  await serve.client.query(`SET PASSWORD FOR ann = 'other'`);
  expect(await ctl(serve, 'restore', directory)).toContain('Warning: user ann already exists');
  const restored = new Set((await serve.client.rows('SELECT v FROM m', 'busy')).map(([, value]) => value));
  expect(owed.filter((value) => !restored.has(value))).toEqual([]);
});

test('a truncated, altered or missing file is refused by name', async () => {
  const faults: ((path: string, bytes: Buffer) => void)[] = [
    (path, bytes) => writeFileSync(path, bytes.subarray(0, -1)),
    (path, bytes) => writeFileSync(path, bytes.with(bytes.length >> 1, bytes[bytes.length >> 1] ^ 1)),
    (path) => writeFileSync(path, 'x', { flag: 'a' }),
    (path) => rmSync(path),
  ];
  for (const suffix of ['.manifest', '.meta', '.data']) {
    for (const fault of suffix === '.manifest' ? faults.slice(0, -1) : faults) {
      const directory = newDirectory();
      cpSync(complete, directory, { recursive: true });
      const path = join(directory, readdirSync(directory).findLast((name) => name.endsWith(suffix)) ?? '');
      fault(path, readFileSync(path));
      expect(await refusal(serve, 'restore', '-db', 'sea', '-newdb', 'bad', directory)).toContain(`restore: ${path}: `);
    }
  }
  expect(await databases(serve)).not.toContain('bad');
  expect(await ctl(serve, 'restore', '-verify', complete)).toMatch(/Verified \S+ in \S+: 9 shards/);
});

test.each([
  [['backup', '-rp', 'autogen'], '-rp needs -db'],
  [['backup', '-db', 'none'], 'database not found: none'],
  [['backup', '-db', 'sea', '-rp', 'none'], 'retention policy not found: none'],
  [['backup', '-shard', '9999'], 'shard not found: 9999'],
  [['backup', '-db', ''], 'expected a name'],
  [['backup', '-from', 'nowhere:1'], 'nowhere:1'],
  [['backup', '-full', '-start', '2026-01-01T00:00:00Z'], '-start and -end cannot be used with a full backup'],
  [['backup', '-start', '2026-01-02T00:00:00Z', '-end', '2026-01-01T00:00:00Z'], 'no point can lie between'],
  [['restore', '-newdb', 'x'], '-newdb needs -db'],
  [['restore'], 'holds no backup'],
])('%j is refused, and leaves the directory empty', async (args, reason) => {
  const directory = newDirectory();
  expect(await refusal(coordinator, ...args, directory)).toContain(reason);
  expect(readdirSync(directory)).toEqual([]);
});

describe('an interrupted restore', () => {
  const restoreAs = (db: string): string[] => ['restore', '-db', 'sea', '-newdb', db, complete];

  /** Runs a restore in a process of its own, and sends it the signal at its first request to install a shard. */
  async function signalMidway(db: string, signal: NodeJS.Signals): Promise<Child> {
    const script = TIDEMARK_SCRIPT.replace(/tidemark\.js$/, 'tidemark-ctl.js');
    const proxy = createServer((request, response) => {
      if (request.url?.startsWith('/restore/install') && command.isRunning && !isSent) {
        isSent = true;
        void command.stop(signal);
      }
      const { method, headers } = request;
      const onward = httpRequest(coordinator.url + request.url, { method, headers }, (reply) =>
        pipeline(reply, response.writeHead(reply.statusCode ?? 500), () => undefined),
      );
      pipeline(request, onward, () => undefined);
    });
    const port = await freePort();
    const command = new Child('ctl', process.execPath, [
      script,
      '-bind',
      `127.0.0.1:${port}`,
      '-timeout',
      '1m',
      ...restoreAs(db),
    ]);
    let isSent = false;
    await once(proxy.listen(port, '127.0.0.1'), 'listening');
    await processes.adopt(command).start().exited();
    proxy.close().closeAllConnections();
    return command;
  }

  /** Kills the server when the first shard has been restored. Waits for that and for `then`, as for the restore. */
  async function killMidway(db: string, server: TidemarkProcess, then?: () => unknown): Promise<Outcome> {
    let killing: Promise<unknown> | undefined;
    const outcome = await attempt(coordinator, restoreAs(db), (text) => {
      if (text.startsWith('Copying data')) killing ??= server.kill().then(then);
    });
    await killing;
    return outcome;
  }

  test('cleans up when the command is told to stop', async () => {
    const command = await signalMidway('stopped', 'SIGTERM');
    expect([await command.exited(), command.output]).toEqual([
      1,
      expect.stringContaining('interrupted; nothing was restored'),
    ]);
    await eventually(async () => expect(await leftovers()).toEqual([]), 30_000);
    expect(await databases(node)).not.toContain('stopped');
  });

  test('leaves nothing when a node dies, whose shards a backup then takes from the others', async () => {
    const victim = cluster.nodes[2];
    const address = `127.0.0.1:${victim.port}`;
    const { status, error } = await killMidway('half', victim);
    expect([status, error]).toEqual([1, expect.stringMatching(`${address}.*; nothing was restored`)]);
    expect(await databases(node)).not.toContain('half');

    // A restore gives shards to any node that the coordinator still takes for up.
    await eventually(async () => expect((await attempt(coordinator, ['status'])).out).toContain(`${address} is down`));
    const directory = newDirectory();
    expect(await refusal(coordinator, 'backup', '-db', 'sea', directory)).toContain(`stored only on ${address}`);
    await ctl(coordinator, 'restore', '-db', 'sea', '-newdb', 'half', directory);
    expect(await contents(node, 'half')).toBe(await contents(node, 'sea'));
    await victim.restart();
    await untilHealthy();
    await eventually(async () => !(await leftovers()).some((path) => path.startsWith('restoring')), 30_000);
  });

  test('is whole or absent when the coordinator is killed and comes back', async () => {
    const { status, error } = await killMidway('resumed', coordinator, () => coordinator.start());
    await coordinator.ready();
    if (status === 0) expect(await contents(node, 'resumed')).toBe(await contents(node, 'sea'));
    else
      expect([await databases(node), error]).toEqual([
        expect.not.arrayContaining(['resumed']),
        expect.stringContaining('nothing was restored'),
      ]);
  });

  test('shows nothing when the command is killed, and may be run again at once', async () => {
    expect(await (await signalMidway('again', 'SIGKILL')).exited()).toBe('SIGKILL');
    expect(await databases(node)).not.toContain('again');
    await ctl(coordinator, ...restoreAs('again'));
    expect(await contents(node, 'again')).toBe(await contents(node, 'sea'));
  });
});
