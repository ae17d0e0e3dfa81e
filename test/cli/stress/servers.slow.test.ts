import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { PACKAGE_ROOT, TIDEMARK_SCRIPT } from '../../../cli/package.ts';
import { startOracle } from '../../compat/harness/servers.ts';
import { Authority } from '../../support/certificates.ts';
import { Child } from '../../support/child.ts';
import { Client } from '../../support/client.ts';
import { Processes } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';
import { fileOf } from '../import/support.ts';
import { reportOf, stressing } from './support.ts';

const AWKWARD = String.raw`CREATE DATABASE odd

SET Database [odd]
SET Precision [ns]
SET BatchSize [100]

INSERT odd
a\ b\,c,
key=[it's|x=y, z|日本],id=[str rand(8) 30]
my\ "f"=[int rand(10) 0],s="say \"[a|b]\"",x=[float rand(5) 7],ok=[true|false]
1000 1500ms

QUERY odd
SELECT count(%f) INTO found FROM %m WHERE %t AND time = %a
DO 1

SELECT nothing(x) FROM y
`;

const processes = new Processes();
const urls = { Tidemark: '', InfluxDB: '' };

beforeAll(async () => {
  [urls.InfluxDB, { url: urls.Tidemark }] = await Promise.all([startOracle(processes), processes.startServe()]);
});
afterAll(() => processes.dispose());

function command(...args: string[]): Child {
  return processes.adopt(new Child('stress', process.execPath, [TIDEMARK_SCRIPT, 'stress', ...args])).start();
}

describe.each(['Tidemark', 'InfluxDB'] as const)('against %s', (name) => {
  it('the first example stores every point and series, and its results', async () => {
    const client = new Client(urls[name]);
    const run = command(join(PACKAGE_ROOT, 'examples', 'first.iql'), '--url', client.url, '--store');
    expect(await run.exited(), run.output).toBe(0);
    expect(run.output).toMatch(/INSERT pumps \(line 6\)\n +Points +500,000 in .*\n +Requests +100 succeeded, 0 failed/);
    expect(await client.rows('SELECT count(flow), sum(starts) FROM pump', 'stress')).toEqual([
      [0, 500_000, (500_000 * 500_001) / 2],
    ]);
    expect(await client.rows('SHOW SERIES', 'stress')).toHaveLength(4000);
    const stored = await client.rows('SELECT file, statement, successes, p95Ms FROM inserts, reads', '_stressTest');
    const row = [expect.any(Number), 'first.iql', 'pumps', 100, expect.any(Number)];
    expect(stored).toEqual([row, row]);
  });

  it('awkward names are stored and found, and a failed statement is reported', async () => {
    const client = new Client(urls[name]);
    const { statements } = await reportOf(AWKWARD, { url: client.url });
    expect(statements.map(({ errors }) => errors)).toEqual([[], [], [], [expect.stringContaining('nothing')]]);
    expect(await client.rows('SELECT count(*) FROM "a b,c"', 'odd')).toEqual([[0, 1000, 1000, 1000, 1000]]);
    expect(await client.rows('SHOW SERIES FROM "a b,c"', 'odd')).toHaveLength(90);
    expect(await client.rows('SELECT distinct(x) FROM "a b,c"', 'odd')).toHaveLength(7);
    expect(await client.rows('SHOW FIELD KEYS FROM "a b,c"', 'odd')).toEqual([
      ['my "f"', 'integer'],
      ['ok', 'boolean'],
      ['s', 'string'],
      ['x', 'float'],
    ]);
    expect(await client.rows('SELECT count(*) FROM found', 'odd')).toEqual([[0, 1]]);
  });
});

describe('the command', () => {
  it('exits with 1 and a place on a syntax error', async () => {
    const path = fileOf('SHOW USERS\n\nSET Precision [days]', 'bad.iql');
    const run = command(path, '--url', urls.Tidemark);
    expect(await run.exited()).toBe(1);
    expect(run.output).toBe(`tidemark: ${path}:3:16: Precision must be ns, u, ms, s, m or h\n`);
  });

  it("uses the file's address, shows progress, and reports after Ctrl-C", async () => {
    const settings = `SET Addresses [${urls.Tidemark}]\nSET Database [slow]\nSET BatchSize [1]\nSET WriteInterval [1h]`;
    const run = command(fileOf(`${settings}\nCREATE DATABASE slow\n\nINSERT a\nm\nv=1\n99 1s`));
    await eventually(() => /15 points, \d+ a second; 16% of 100 requests/.test(run.output), 60_000);
    expect(await run.stop('SIGINT')).toBe(2);
    expect(run.output).toContain('15 succeeded, 0 failed, 0 retried, 84 skipped');
  });
});

it('spreads a load over a cluster', async () => {
  const { nodes } = await processes.startCluster();
  const script = `SET Addresses [${nodes.map(({ url }) => url).join('|')}]\nSET BatchSize [500]
CREATE DATABASE stress WITH REPLICATION 3\n\nINSERT a\nm,\nt=[int inc(0) 100]\nv=1\n6000 1s`;
  const { isComplete, output } = await stressing(script, { consistency: 'all', retryFor: '1m' });
  expect(isComplete, output).toBe(true);
  for (const { client } of nodes) expect(await client.rows('SELECT count(v) FROM m', 'stress')).toEqual([[0, 6000]]);
});

it('logs in over TLS', async () => {
  const authority = new Authority(processes.directory);
  const { certificate, key } = authority.issue('server');
  const env = {
    TIDEMARK_HTTP_AUTH_ENABLED: 'true',
    TIDEMARK_HTTP_HTTPS_ENABLED: 'true',
    TIDEMARK_HTTP_HTTPS_CERTIFICATE: certificate,
    TIDEMARK_HTTP_HTTPS_PRIVATE_KEY: key,
    TIDEMARK_ADMIN_USER: 'root',
    TIDEMARK_ADMIN_PASSWORD: 'Se#cret',
  };
  const { port } = (await processes.addTidemark(['serve'], { env })).start();
  const script = `SET Addresses [127.0.0.1:${port}]\nSET SSL [true]\nSET Username [root]\nSET Password [Se#cret]
CREATE DATABASE stress\n\nINSERT a\nm\nv=1\n10 1s`;
  await eventually(async () => (await stressing(script, { insecure: true })).isComplete, 60_000);
  const caCert = authority.files.certificate;
  expect(await stressing(script, { caCert, storeUrl: urls.InfluxDB })).toMatchObject({ isComplete: true });
  const stored = await new Client(urls.InfluxDB).rows("SELECT points FROM inserts WHERE file = 'stdin'", '_stressTest');
  expect(stored).toEqual([[expect.any(Number), 10]]);
  await expect(stressing(script, {})).rejects.toThrow(/certificate/);
  expect((await stressing(script, { caCert, password: 'wrong' })).errors).toContain('authorization failed');
});
