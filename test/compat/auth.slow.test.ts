import { expect, test } from 'vitest';
import { GRANTEES, GRANTS, SAMPLES } from '../node/auth/samples.ts';
import { basic, bearer } from '../support/logins.ts';
import { testProcesses } from '../support/processes.ts';
import { type Call, call, mustSucceed, queryCall } from './harness/client.ts';
import { startOracle } from './harness/servers.ts';

const SECRET = 'shared';
const ADMIN = basic('admin', 'admin');

/** Statements on which the two differ for some user. */
const DELIBERATE: readonly string[] = [
  // InfluxDB checks neither a continuous query's sources nor a target that names no database.
  'CREATE CONTINUOUS QUERY q ON db BEGIN SELECT max(v) INTO copy FROM m GROUP BY time(1h) END',
  'CREATE CONTINUOUS QUERY q ON db BEGIN SELECT max(v) INTO copy FROM other..m GROUP BY time(1h) END',
  // Newer than the oracle.
  'SHOW MEASUREMENTS ON other.*',
  'SHOW MEASUREMENTS ON *.*',
  // InfluxDB checks the request's database, or none, and then reads another.
  'SHOW SERIES FROM other..m',
  'SHOW FIELD KEYS FROM m, other..m',
  'SHOW SERIES EXACT CARDINALITY ON other',
  'SHOW TAG VALUES CARDINALITY ON other FROM m WITH KEY = k',
  'SHOW FIELD KEY CARDINALITY ON other',
];

const show = (headers: object, parameters = {}): Call => queryCall('SHOW DATABASES', parameters, { ...headers });
const write = (database: string, headers = {}): Call => ({ path: `/write?db=${database}`, body: 'm v=1', headers });
const token = (claims: object, secret = SECRET): object =>
  bearer({ username: 'reader', exp: 2 ** 32, ...claims }, secret);

const WITHOUT_USERS: readonly Call[] = [
  { path: '/ping' },
  show({}),
  show(ADMIN),
  write('db'),
  queryCall("CREATE USER u WITH PASSWORD 'u'"),
  queryCall("SHOW USERS; CREATE USER u WITH PASSWORD 'u' WITH ALL PRIVILEGES"),
  queryCall("CREATE USER admin WITH PASSWORD 'admin' WITH ALL PRIVILEGES; CREATE DATABASE db; CREATE DATABASE other"),
];

const WITH_USERS: readonly Call[] = [
  { path: '/ping' },
  { path: '/query', method: 'OPTIONS' },
  { path: '/query?q=SHOW+DATABASES&u=writer&p=writer' },
  { path: '/query?q=SHOW+DATABASES&u=writer&p=wrong', headers: ADMIN },
  { path: '/query?q=SHOW+DATABASES&u=writer' },
  show({}, { u: 'admin', p: 'admin' }),
  ...[{}, basic('admin', 'wrong'), basic('absent', 'x'), basic('', 'x'), { Authorization: 'Basic !' }].map((each) =>
    show(each),
  ),
  ...GRANTEES.map((name) => show(basic(name, name))),
  ...[{}, { exp: 1 }, { exp: undefined }, { nbf: 2 ** 32 - 1 }].map((claims) => show(token(claims))),
  ...[undefined, 7, '', 'absent'].map((username) => show(token({ username }))),
  show(token({}, 'guess')),
  show({ Authorization: 'Bearer nonsense' }),
  ...['SHOW MEASUREMENTS', 'SHOW QUERIES', 'SHOW CONTINUOUS QUERIES', 'SELECT v FROM absent..m', 'SELECT'].map((text) =>
    queryCall(text, {}, basic('reader', 'reader')),
  ),
  write('db'),
  ...['db', 'absent', ''].flatMap((database) => ['reader', 'writer'].map((name) => write(database, basic(name, name)))),
];

async function answerOf(url: string, request: Call): Promise<{ status: number; challenge?: string; body: string }> {
  const { status, headers, body } = await call(url, request);
  return { status, challenge: headers['www-authenticate'], body: String(body) };
}

test('admits and refuses as InfluxDB does, in the same words', async () => {
  const processes = testProcesses();
  const env = { TIDEMARK_HTTP_AUTH_ENABLED: 'true', TIDEMARK_HTTP_SHARED_SECRET: SECRET };
  const [oracle, { url }] = await Promise.all([
    startOracle(processes, { 'auth-enabled': true, 'shared-secret': SECRET }),
    processes.startServe({ env }),
  ]);
  const compare = async (requests: readonly Call[]): Promise<void> => {
    for (const request of requests) {
      expect.soft(await answerOf(url, request), JSON.stringify(request)).toEqual(await answerOf(oracle, request));
    }
  };
  await compare(WITHOUT_USERS);
  const setUp = Object.entries(GRANTS).flatMap(([name, grants]) => [
    `CREATE USER ${name} WITH PASSWORD '${name}'`,
    ...Object.entries(grants).map(([database, privilege]) => `GRANT ${privilege} ON ${database} TO ${name}`),
  ]);
  for (const server of [oracle, url]) await mustSucceed(server, queryCall(setUp.join(';'), {}, ADMIN));
  await compare(WITH_USERS);

  const differing = new Set<string>();
  for (const text of Object.values(SAMPLES).flatMap((samples) => Object.keys(samples))) {
    for (const name of GRANTEES) {
      const request = queryCall(text, { db: 'db' }, basic(name, name));
      const [ours, theirs] = await Promise.all([answerOf(url, request), answerOf(oracle, request)]);
      if (ours.status !== theirs.status || (ours.status === 403 && ours.body !== theirs.body)) differing.add(text);
    }
  }
  expect([...differing]).toEqual(DELIBERATE);
});
