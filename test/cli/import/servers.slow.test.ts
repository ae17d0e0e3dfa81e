import { execFile } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { TIDEMARK_SCRIPT } from '../../../cli/package.ts';
import { refuse, type Seen, scriptedServer } from '../../client/support.ts';
import { startOracle } from '../../compat/harness/servers.ts';
import { Client } from '../../support/client.ts';
import { temporaryDirectory } from '../../support/host.ts';
import { freePort } from '../../support/ports.ts';
import { Processes, testProcesses } from '../../support/processes.ts';
import { exporting, fileOf, importing, rejectedLines } from './support.ts';

const DATABASE = 'my "odd": db';
const ON = '"my \\"odd\\": db"';
const NOW_NS = BigInt(Date.now()) * 1_000_000n;

const AWKWARD = String.raw`all,host=a f=0.1,whole=2,i=9223372036854775807i,s="say \"é\" \\",b=true -9223372036854775806
all,host=a f=-0,i=-9223372036854775808i,s="" 9223372036854775806
all,host=b,f=tag f=5e-324,i=1i,b=false 1
all s="two${'\r'}
# CONTEXT-DATABASE:elsewhere
lines",f=1.7976931348623157e308 2
a\ b\,c,k\=1=v\ \,\=x\y,__proto__=日本 f\ \"q\"=1,select=2i,a\,b\=c="x" 3
"quoted",t='x' v=1 4
/.*/ v=1 5
drift v=1.5 1000000000000000000
drift v=9007199254740993i 1100000000000000000
drift v="text" 1200000000000000000
drift v=true 1300000000000000000`;

const QUERIES = [
  'SHOW RETENTION POLICIES',
  'SHOW MEASUREMENTS',
  'SHOW SERIES',
  'SHOW TAG KEYS',
  'SHOW FIELD KEYS',
  'SHOW TAG VALUES WITH KEY =~ /./',
  'SELECT * FROM /./ GROUP BY *',
  // To a bare *, InfluxDB's inmem index would add the tag keys of other policies, each with an empty value.
  'SELECT *::field FROM "one week"././ GROUP BY host',
  'SELECT *::field FROM "a.b"././',
  'SELECT v::string FROM drift',
  'SELECT v FROM drift WHERE time = 1100000000000000000',
  'SELECT count(*), sum(n), max(v) FROM bulk GROUP BY host',
];

const processes = new Processes();
let influx: Client;
let tidemark: Client;
let url: string;

beforeAll(async () => {
  const env = { TIDEMARK_HTTP_MAX_BODY_SIZE: '300k' };
  const [oracle, server] = await Promise.all([startOracle(processes), processes.startServe({ env })]);
  [influx, tidemark, url] = [new Client(oracle), server.client, server.url];
  await influx.query(`CREATE DATABASE ${ON} WITH SHARD DURATION 2d NAME main`);
  await influx.query(`CREATE RETENTION POLICY "one week" ON ${ON} DURATION 1w REPLICATION 1`);
  await influx.query(`CREATE RETENTION POLICY "a.b" ON ${ON} DURATION INF REPLICATION 1`);
  await influx.query(
    `CREATE CONTINUOUS QUERY daily ON ${ON} BEGIN SELECT max(v) INTO "a.b".peak FROM idle GROUP BY time(1d), * END`,
  );
  await influx.write(DATABASE, AWKWARD);
  const bulk = Array.from(
    { length: 12_000 },
    (_, i) => `bulk,host=h${i % 2} v=${Math.sin(i)},n=${i}i ${1600000000 + 20 * i}`,
  );
  await influx.write(DATABASE, bulk.join('\n'), { precision: 's' });
  await influx.write(DATABASE, `all,host=a f=1i ${NOW_NS}`, { rp: 'one week' });
  await influx.write(DATABASE, 'other v=1 1', { rp: 'a.b' });
});

afterAll(() => processes.dispose());

/** Passes requests on to `target`, but for those that `interfere` answers. */
async function proxyTo(target: string, interfere: (response: ServerResponse, seen: Seen) => boolean) {
  return scriptedServer(async (response, seen) => {
    if (interfere(response, seen)) return;
    const { method, url: path, headers } = seen.request;
    const passed = { accept: headers.accept ?? '', 'content-type': headers['content-type'] ?? '' };
    const reply = await fetch(target + path, { method, headers: passed, body: seen.body || undefined });
    response.writeHead(
      reply.status,
      [...reply.headers].filter(([name]) => /^(content-type|x-)/.test(name)),
    );
    response.end(Buffer.from(await reply.arrayBuffer()));
  });
}

async function expectSameAnswers(database: string): Promise<void> {
  for (const query of QUERIES) {
    expect.soft(await tidemark.queryText(query, database), query).toBe(await influx.queryText(query, DATABASE));
  }
}

describe('a running InfluxDB', () => {
  it('is copied by the command, and Tidemark then answers the same', async () => {
    const env = { ...process.env, XDG_STATE_HOME: temporaryDirectory() };
    const { stdout } = await promisify(execFile)(
      process.execPath,
      [TIDEMARK_SCRIPT, 'import', influx.url, '--url', url],
      { env },
    );
    expect(stdout).toContain(`${DATABASE}.main: 24,022 values in the source, 24,022 in the target: equal`);
    expect(stdout).toContain('Imported 12,013 points');
    expect(readdirSync(join(env.XDG_STATE_HOME, 'tidemark'))).toEqual([]);
    await expectSameAnswers(DATABASE);
    const queriesOf = async (client: Client) =>
      (await client.query('SHOW CONTINUOUS QUERIES')).find(({ name }) => name === DATABASE);
    expect(await queriesOf(tidemark)).toEqual(await queriesOf(influx));
  });

  it('comes through an export of the copy unchanged', async () => {
    const out = join(temporaryDirectory(), 'export.gz');
    const { output } = await exporting({ url, database: DATABASE });
    expect(output).toContain('CREATE CONTINUOUS QUERY daily');
    await exporting({ url, database: DATABASE, out });
    await tidemark.query(`DROP DATABASE ${ON}`);
    expect(await importing(out, { url })).toMatchObject({ isWhole: true });
    await expectSameAnswers(DATABASE);
    expect((await exporting({ url, database: DATABASE })).output).toBe(output);
  });

  it('is resumed where the source failed', async () => {
    let isBroken = true;
    const source = await proxyTo(influx.url, (response, { body }) => {
      const fails = isBroken && body.includes('%22a.b%22.%22other%22');
      if (fails) response.destroy();
      return fails;
    });
    const flags = {
      url,
      database: DATABASE,
      into: 'resumed',
      state: join(temporaryDirectory(), 'state'),
      compare: false,
    };
    await expect(importing(source.url, flags)).rejects.toThrow('stopped after 12,012 points; add --resume');
    isBroken = false;
    source.seen.length = 0;
    expect((await importing(source.url, { ...flags, resume: true })).output).toContain('Imported 12,013 points');
    expect(source.seen.filter(({ body }) => body.includes('bulk'))).toEqual([]);
    await expectSameAnswers('resumed');
  });

  it('is found to have values that the target lost', async () => {
    await influx.query('CREATE DATABASE lossy');
    await influx.write('lossy', 'm v=1 1\nm v=2 2');
    const target = await proxyTo(
      url,
      (response, { request }) => request.url?.startsWith('/write') === true && !!response.writeHead(204).end(),
    );
    const outcome = await importing(influx.url, { url: target.url, database: 'lossy' });
    expect(outcome.isWhole).toBe(false);
    expect(outcome.output).toContain('2 values in the source, 0 in the target: 2 MISSING');
  });

  it('gets the replication of a cluster, through a list of nodes of which one is down', async () => {
    const { nodes } = await testProcesses().startCluster({ nodes: 2 });
    const urls = [`http://127.0.0.1:${await freePort()}`, ...nodes.map((node) => node.url)].join();
    const outcome = await importing(influx.url, { url: urls, database: DATABASE, consistency: 'all', retryFor: '1m' });
    expect(outcome).toMatchObject({ isWhole: true, output: expect.stringContaining('24,022 in the target: equal') });
    expect((await nodes[1].client.rows('SHOW RETENTION POLICIES', DATABASE)).map((row) => row[3])).toEqual([2, 2, 2]);
  });

  it('is never the target of a copy', async () => {
    await expect(importing(url, { url: influx.url })).rejects.toThrow('is not Tidemark');
  });

  it('may hold expired points, and fields that it cannot read', async () => {
    await influx.query('CREATE DATABASE aged WITH SHARD DURATION 1h');
    await influx.write('aged', `m v=1 ${NOW_NS - 7_200_000_000_000n}\nm v=2,_name=3 ${NOW_NS}`);
    await influx.query('ALTER RETENTION POLICY autogen ON aged DURATION 1h');
    const { output, errors } = await importing(influx.url, { url, database: 'aged' });
    expect(output).toMatch(/1 value in the source, 1 in the target: equal\n.*left out 1 point that had outlived/);
    expect(errors).toContain('Left out the field "_name" of "m"');
  });
});

describe('an export', () => {
  it('tells unsigned from signed integers, and keeps to its range', async () => {
    await tidemark.query('CREATE DATABASE " u "');
    const lines = 'm v=1i 0\nm v=2u,w=18446744073709551615u 1000000000000000000\nm v="s" 1100000000000000000\n';
    await tidemark.write(' u ', lines);
    expect((await exporting({ url, database: ' u ', lponly: true })).output).toBe(lines);
    expect((await exporting({ url, database: ' u ', end: 0n })).output).toMatch(/DATABASE:" u "\n.*\nm v=1i 0\n$/);
  });

  it('that fails leaves no file', async () => {
    const directory = temporaryDirectory();
    await expect(exporting({ url, database: 'none', out: join(directory, 'x') })).rejects.toThrow('database not found');
    expect(readdirSync(directory)).toEqual([]);
  });
});

describe('a file', () => {
  it('has its bad lines reported by number, and the last of two lines wins', async () => {
    const lines = Array.from({ length: 1000 }, (_, i) => `m v=${i} ${i % 500}`);
    [lines[9], lines[499], lines[700], lines[701]] = ['m v=1x 9', 'm v="s" 499', 'm v=1i 1', 'm v=1i 1'];
    const outcome = await importing(fileOf(lines.join('\n')), { url, database: 'bad' });
    expect(rejectedLines(outcome).join().replace('701-702', '701,702')).toBe('10,500,701,702');
    expect(outcome.errors).toMatch(/:500: field type conflict/);
    expect(outcome.output).toMatch(/Imported 996 points.*rejected 4 lines/);
    expect(await tidemark.rows('SELECT count(v) FROM m WHERE v >= 500', 'bad')).toEqual([[0, 498]]);
  });

  it('from influx_inspect makes its policies, and runs no other statement', async () => {
    const text = `# INFLUXDB EXPORT: 1677-09-21T00:12:43Z - 2262-04-11T23:47:16Z
# DDL
CREATE DATABASE dump WITH NAME autogen
CREATE DATABASE dump WITH NAME long
DROP DATABASE dump
# DML
# CONTEXT-DATABASE:dump
# CONTEXT-RETENTION-POLICY:autogen
# writing tsm data
m a=1 1
m b=2i 1
# CONTEXT-DATABASE:dump
# CONTEXT-RETENTION-POLICY:long
m a=3 1
`;
    expect(rejectedLines(await importing(fileOf(text), { url }))).toEqual(['5']);
    expect(await tidemark.rows('SELECT * FROM m', 'dump')).toEqual([[1, 1, 2]]);
    expect(await tidemark.rows('SELECT * FROM long.m', 'dump')).toEqual([[1, 3]]);
  });

  it('is retried, and resumed after its last stored batch', async () => {
    const path = fileOf(Array.from({ length: 50_010 }, (_, i) => `m v=1 ${i}\n`).join(''));
    let failures = 0;
    const target = await proxyTo(url, (response, { body }) => {
      const fails = body.startsWith('m v=1 50000\n') && ++failures <= 2;
      if (fails) refuse(response, failures === 1 ? 503 : 401, 'not now');
      return fails;
    });
    const flags = { url: target.url, database: 'long', retryFor: '1m', state: join(temporaryDirectory(), 'state') };
    await expect(importing(path, flags)).rejects.toThrow(/not now .*stopped after 50,000 points; add --resume/);
    await expect(importing(path, { ...flags, database: 'other', resume: true })).rejects.toThrow(
      'records another import',
    );
    target.seen.length = 0;
    expect((await importing(path, { ...flags, resume: true })).output).toContain('Imported 50,010 points');
    expect(target.seen.map(({ body }) => body.split('\n').length - 1)).toEqual([0, 10]);
    expect(await tidemark.rows('SELECT count(v) FROM m', 'long')).toEqual([[0, 50_010]]);
    expect(existsSync(flags.state)).toBe(false);
  });

  it('of CSV from a pipe takes the types that the database has', async () => {
    await tidemark.query('CREATE DATABASE sheet');
    await tidemark.write('sheet', 'm,id=1 v=0.5 1704067200000000000');
    await importing('-', { url, database: 'sheet', measurement: 'm' }, [Buffer.from('time,id,v\n2024-01-02,2,3\n')]);
    expect((await exporting({ url, database: 'sheet', lponly: true })).output).toContain(
      'm,id=2 v=3 1704153600000000000',
    );
  });

  it("of InfluxDB's own CSV gives the same points", async () => {
    const init = { headers: { Accept: 'text/csv' } };
    const query = 'SELECT * FROM bulk GROUP BY * LIMIT 50';
    const { text } = await influx.request('/query', { db: DATABASE, q: query }, init);
    await importing(fileOf(text), { url, database: 'csv' });
    expect(await tidemark.queryText(query, 'csv')).toBe(await influx.queryText(query, DATABASE));
  });
});
