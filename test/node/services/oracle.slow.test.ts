/** Tidemark and InfluxDB get the same settings and the same bytes, some of them from real agents. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startOracle } from '../../compat/harness/servers.ts';
import { Child } from '../../support/child.ts';
import { Client } from '../../support/client.ts';
import { freePort } from '../../support/ports.ts';
import { Processes, type TidemarkProcess } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';
import { type Matcher, parseReadResponse, readRequest, valueList, writeRequest } from './protocols/messages.ts';
import { HttpSink, sendTcp, sendUdp, startUdpSink } from './support.ts';

const TEMPLATES = [
  'servers.* .host.measurement*',
  'servers.*.disk .host.measurement.device.field* kind=block',
  'stats.*.*.timer .region.region.measurement.field dc=own,region=eu',
  '*.app env.service.resource.measurement',
  'deep .measurement.measurement',
  'deep.*.er.still ...measurement.field',
  'measurement.measurement.rest',
];
const LISTENERS = ['udp', 'graphite', 'plain', 'opentsdb', 'collectd', 'signed', 'encrypted'] as const;

type Listener = (typeof LISTENERS)[number];

interface Side {
  readonly client: Client;
  readonly firstPort: number;
}

const processes = new Processes();
const authFile = join(processes.directory, 'auth');
let tidemark: TidemarkProcess;
let sides: [ours: Side, oracle: Side];

const portOf = ({ firstPort }: Pick<Side, 'firstPort'>, listener: Listener): number =>
  firstPort + LISTENERS.indexOf(listener);

function sectionsAt(firstPort: number): object {
  const table = (database: Listener, more = {}): object => ({
    enabled: true,
    'bind-address': `127.0.0.1:${portOf({ firstPort }, database)}`,
    database,
    'batch-timeout': '50ms',
    ...more,
  });
  const collectd = {
    typesdb: '/usr/share/collectd/types.db',
    'auth-file': authFile,
    'security-level': 'none',
    'parse-multivalue-plugin': 'split',
  };
  return {
    continuous_queries: { 'run-interval': '100ms' },
    udp: [table('udp', { precision: 'ms' })],
    graphite: [
      table('graphite', { templates: TEMPLATES, separator: '_', tags: ['dc=global', 'host=none'] }),
      table('plain', { protocol: 'udp' }),
    ],
    opentsdb: [table('opentsdb')],
    collectd: [
      table('collectd', collectd),
      table('signed', { ...collectd, 'security-level': 'sign', 'parse-multivalue-plugin': 'join' }),
      table('encrypted', { ...collectd, 'security-level': 'encrypt' }),
    ],
  };
}

beforeAll(async () => {
  const [ourPort, theirPort] = [await freePort(LISTENERS.length), await freePort(LISTENERS.length)];
  const config = join(processes.directory, 'tidemark.toml');
  writeFileSync(authFile, 'ann: secret\n');
  writeFileSync(config, stringify(sectionsAt(ourPort)));
  const oracle = await startOracle(processes, {}, sectionsAt(theirPort));
  tidemark = await processes.startServe({ args: ['--config', config] });
  sides = [
    { client: tidemark.client, firstPort: ourPort },
    { client: new Client(oracle), firstPort: theirPort },
  ];
});
afterAll(() => processes.dispose());

function onBoth<T>(action: (side: Side) => Promise<T>): Promise<T[]> {
  return Promise.all(sides.map(action));
}

/** Waits until the oracle has at least `least` rows, and Tidemark the same ones. */
function expectSame(database: string, least: number, query = 'SELECT * FROM /./ GROUP BY *'): Promise<void> {
  return eventually(async () => {
    const [ours, theirs] = await onBoth(({ client }) => client.query(query, database));
    expect(theirs.flatMap(({ values = [] }) => values).length).toBeGreaterThanOrEqual(least);
    expect(ours).toEqual(theirs);
  }, 20_000);
}

async function expectSameCounts(statistic: string, listener: Listener, fields: string): Promise<void> {
  await eventually(async () => {
    const [ours, theirs] = await onBoth(async (side) => {
      const all = await side.client.query(`SHOW STATS FOR '${statistic}'`);
      const [{ columns, values = [] }] = all.filter(({ tags }) => tags?.bind === `127.0.0.1:${portOf(side, listener)}`);
      expect(columns).toEqual(expect.arrayContaining(fields.split(' ')));
      return Object.fromEntries(fields.split(' ').map((field) => [field, values[0][columns.indexOf(field)]]));
    });
    expect(ours).toEqual(theirs);
  }, 20_000);
}

async function post(url: string, body: Uint8Array | string, headers = {}): Promise<{ status: number; body: Buffer }> {
  const response = await fetch(url, { method: 'POST', body, headers });
  return { status: response.status, body: Buffer.from(await response.arrayBuffer()) };
}

function startAgent(name: string, args: readonly string[]): Child {
  const agent = processes.adopt(new Child(name, name, args)).start();
  onTestFinished(({ task }) => {
    if (task.result?.state === 'fail') console.error(agent.output.slice(-2000));
    return agent.kill();
  });
  return agent;
}

it('UDP line protocol', async () => {
  const packets = [
    'cpu,host=a v=1,n=2i 1700000000000\ncpu,host=b s="x y" 1700000000001',
    'good v=1 5\nbad',
    'cpu,host=a v=3 1700000000000',
  ];
  await onBoth((side) => sendUdp(portOf(side, 'udp'), packets));
  await expectSame('udp', 2);
  await expectSameCounts('udp', 'udp', 'pointsRx bytesRx pointsParseFail readFail pointsTx batchesTxFail');
});

it('Graphite, with templates and without', async () => {
  const names =
    `servers.a.cpu.load servers.a.disk.sda.io.read servers.a.disk servers.a servers stats.x.y.timer.p99 stats.x.y.other stats.x
    prod.app.db.calls prod.app prod.web.a.b servers.app.x.y deep.a.b deep.a.er deep.a.er.still.f deep one servers..cpu a=b,c.d .x.y`.split(
      /\s+/,
    );
  const values = [
    'v 1 1700000000.25',
    'v -1e-3 1700000001.1',
    'v\t+.5  1700000002\r',
    'v NaN 1',
    'v Inf 1',
    'v x 1',
    'v 1 x',
    'v',
    'v 1 2 3',
    '',
  ];
  const text = `${[...names.map((name, index) => `${name} ${index} ${1_700_000_000 + index}`), ...values].join('\n')}\n`;
  await onBoth((side) =>
    Promise.all([sendTcp(portOf(side, 'graphite'), text), sendUdp(portOf(side, 'plain'), [text])]),
  );
  await expectSame('graphite', names.length + 3);
  await expectSame('plain', names.length + 3);
  await expectSameCounts(
    'graphite',
    'graphite',
    'pointsRx bytesRx pointsParseFail pointsNaNFail pointsTx connsActive connsHandled',
  );
});

it('OpenTSDB, by telnet and HTTP', async () => {
  const lines = [
    'put sys.cpu 1700000000 42.5 host=a cpu=0',
    'put sys.cpu 1700000001000 1 host=b host=c',
    'put m 1700000000 1 bad k=v=w',
    'put m 17 1',
    'put m 1700000000 x',
    'get m',
    'put bare 1700000000 3',
  ];
  await onBoth((side) => sendTcp(portOf(side, 'opentsdb'), `${lines.join('\r\n')}\r\n`));
  await expectSame('opentsdb', 4);
  await expectSameCounts(
    'opentsdb',
    'opentsdb',
    'tlPointsRx tlBadLine tlBadTime tlBadTag tlBadFloat tlConnsHandled pointsTx',
  );

  const point = { metric: 'http m', timestamp: 1_700_000_000, value: 1.5, tags: { host: 'a,b' } };
  const bodies = [
    JSON.stringify(point),
    JSON.stringify([
      { ...point, timestamp: 1_700_000_001_000 },
      { ...point, tags: {} },
    ]),
    'x',
    '[{',
  ];
  for (const [path, body] of [
    ...bodies.map((each) => ['/api/put', each]),
    ['/api/metadata/put', '{}'],
    ['/other', ''],
  ]) {
    const [ours, theirs] = await onBoth((side) => post(`http://127.0.0.1:${portOf(side, 'opentsdb')}${path}`, body));
    expect(ours.status, `${path} ${body}`).toBe(theirs.status);
  }
  await expectSame('opentsdb', 7);
});

it.each<[Listener, string, string, string[]]>([
  ['opentsdb', 'put fine 1700000000123 1', 'fine', ['2023-11-14T22:13:20.123Z', '2023-11-14T22:13:20.000123Z']],
  ['graphite', 'late 1 4102444800\nlate 1 1', 'late', ['2100-01-01T00:00:00Z', '1970-01-01T00:00:01Z']],
])('%s keeps a time that InfluxDB does not: %j', async (listener, text, measurement, times) => {
  await onBoth((side) => sendTcp(portOf(side, listener), `${text}\n`));
  await eventually(async () => {
    const answers = await onBoth(({ client }) => client.query(`SELECT last(value) FROM ${measurement}`, listener));
    expect(answers.map(([series]) => series.values?.[0][0])).toEqual(times);
  }, 20_000);
});

it("collectd's own packets: plain, signed and encrypted", async () => {
  const taps = { collectd: await startUdpSink(), signed: await startUdpSink(), encrypted: await startUdpSink() };
  const secure = (level: string): string => `SecurityLevel ${level}\nUsername "ann"\nPassword "secret"`;
  const config = join(processes.directory, 'collectd.conf');
  writeFileSync(
    config,
    `Hostname "web 1"\nFQDNLookup false\nInterval 0.2\nBaseDir "${processes.directory}"\nTypesDB "/usr/share/collectd/types.db"
    LoadPlugin load\nLoadPlugin memory\nLoadPlugin interface\nLoadPlugin network
    <Plugin network>
      Server "127.0.0.1" "${taps.collectd.port}"
      <Server "127.0.0.1" "${taps.signed.port}">\n${secure('Sign')}\n</Server>
      <Server "127.0.0.1" "${taps.encrypted.port}">\n${secure('Encrypt')}\n</Server>
    </Plugin>\n`,
  );
  const collectd = startAgent('/usr/sbin/collectd', ['-f', '-C', config]);
  await eventually(() => Object.values(taps).every(({ datagrams }) => datagrams.length >= 2), 30_000);
  await collectd.kill();

  const odd = [
    Buffer.from('nonsense'),
    valueList('h/p//gauge/nan', 1, [Number.NaN]),
    valueList('h/p//no_such_type/', 1, [1]),
  ];
  const packets = [...odd, ...Object.values(taps).flatMap(({ datagrams }) => datagrams.slice(0, 2))];
  for (const listener of ['collectd', 'signed', 'encrypted'] as const) {
    await onBoth((side) => sendUdp(portOf(side, listener), packets));
    await expectSame(listener, 20);
    // At the level none, InfluxDB reads a signed packet twice.
    await expectSameCounts('collectd', listener, listener === 'collectd' ? 'bytesRx' : 'pointsRx bytesRx pointsTx');
  }
});

describe('Prometheus', () => {
  const T = 1_700_000_000_000;
  const read = async ({ client }: Side, matchers: Matcher[], start = T, end = T + 10_000) => {
    const { status, body } = await post(`${client.url}/api/v1/prom/read?db=samples`, readRequest(start, end, matchers));
    expect(status, `${body}`).toBe(200);
    return parseReadResponse(body);
  };

  beforeAll(async () => {
    const body = writeRequest([
      [
        { __name__: 'up', job: 'api', path: '/a b' },
        [
          [T, 1],
          [T + 1000, Number.NaN],
          [T + 2000, 0.25],
        ],
      ],
      [{ __name__: 'up', job: 'api2' }, [[T + 1, 2]]],
      [{ __name__: 'load', job: 'o\'"b' }, [[T + 2, 3]]],
    ]);
    const replies = await onBoth(async ({ client }) => {
      await client.query('CREATE DATABASE samples');
      return (await post(`${client.url}/api/v1/prom/write?db=samples`, body)).status;
    });
    expect(replies).toEqual([204, 204]);
  });

  it('writes and reads as in InfluxDB', async () => {
    await expectSame('samples', 4);
    const name: Matcher = ['__name__', '=', 'up'];
    const selections: Matcher[][] = [
      [name],
      [name, ['job', '=', 'api']],
      [name, ['job', '!=', 'api']],
      [name, ['path', '=~', '/a.*']],
    ];
    for (const matchers of selections) {
      const [ours, theirs] = await onBoth((side) => read(side, matchers));
      expect(theirs.length).toBeGreaterThan(0);
      expect(ours).toEqual(theirs);
    }
  });

  it.each<[Matcher[], number[]]>([
    [[['job', '=~', 'api']], [1, 0.25]],
    [[['job', '!~', 'api.*']], [3]],
    [[['job', '=', 'o\'"b']], [3]],
    [[['__name__', '=~', 'u|load']], [3]],
    [[['__name__', '!=', 'up']], [3]],
    [
      [
        ['__name__', '=', 'up'],
        ['path', '=', ''],
      ],
      [2],
    ],
    [
      [
        ['__name__', '=', 'load'],
        ['absent', '!=', 'x'],
        ['absent', '=~', '.*'],
        ['time', '=', ''],
        ['value', '=', ''],
      ],
      [3],
    ],
    [[['__name__', '=', 'up"; DROP DATABASE samples --']], []],
  ])('matches %j as Prometheus does', async (matchers, values) => {
    expect((await read(sides[0], matchers)).flatMap(([, samples]) => samples.map(([, value]) => value))).toEqual(
      values,
    );
  });

  it('reads both ends of the range, and floats that came as line protocol', async () => {
    const [ours] = sides;
    expect(await read(ours, [['job', '=~', 'api.*']], T + 1, T + 2000)).toMatchObject([
      [{}, [[T + 2000, 0.25]]],
      [{}, [[T + 1, 2]]],
    ]);
    await ours.client.write('samples', 'other,k=a value=1 -1500000\nother,k=a value=2 -1400000\ntext value="x" 0');
    expect(await read(ours, [], -(2 ** 62), 0)).toEqual([[{ __name__: 'other', k: 'a' }, [[-2, 1]]]]);
  });

  it.each<[string, Uint8Array | string, number, string, object?]>([
    ['write', writeRequest([]), 400, 'database is required'],
    ['write?db=none', writeRequest([]), 404, 'database not found'],
    ['write?db=samples', 'cpu v=1', 400, 'snappy: corrupt input'],
    ['write?db=samples', writeRequest([[{ time: 'x' }, [[1, 1]]]]), 400, 'partial write: invalid tag key'],
    [
      'write?db=samples',
      writeRequest([]),
      415,
      'remote write 2.0',
      { 'Content-Type': 'application/x-protobuf;proto=io.prometheus.write.v2.Request' },
    ],
    ['read?db=none', readRequest(0, 1, []), 404, 'database not found'],
    ['read?db=samples&rp=none', readRequest(0, 1, []), 500, 'retention policy not found'],
    ['read?db=samples', readRequest(0, 1, [], 2), 400, 'only supports one query'],
    ['read?db=samples', readRequest(0, 1, [['a', '=~', '(']]), 400, 'missing closing'],
  ])('refuses a bad request to %s (%#)', async (path, body, status, message, headers) => {
    const reply = await post(`${tidemark.url}/api/v1/prom/${path}`, body, headers);
    expect([reply.status, `${reply.body}`]).toEqual([status, expect.stringContaining(message)]);
  });

  it('itself writes its samples to both, and queries what only Tidemark holds', async () => {
    await onBoth(({ client }) => client.query('CREATE DATABASE scraped'));
    const [tap, target] = [await HttpSink.start(), await HttpSink.start()];
    target.answer = (response) => response.end('# TYPE hits counter\nhits{path="/a,b c",city="Zürich"} 7\nratio NaN\n');
    const address = `127.0.0.1:${await freePort()}`;
    const directory = join(processes.directory, 'prometheus');
    const queue = { batch_send_deadline: '200ms' };
    const config = {
      scrape_configs: [
        { job_name: 'app', scrape_interval: '200ms', static_configs: [{ targets: [new URL(target.url).host] }] },
      ],
      remote_write: [`${tidemark.url}/api/v1/prom/write?db=direct`, tap.url].map((url) => ({
        url,
        queue_config: queue,
      })),
      remote_read: [{ url: `${tidemark.url}/api/v1/prom/read?db=samples`, read_recent: true }],
    };
    mkdirSync(directory);
    writeFileSync(join(directory, 'config.yml'), JSON.stringify(config));
    await tidemark.client.query('CREATE DATABASE direct');
    const flags = [
      `--config.file=${directory}/config.yml`,
      `--storage.tsdb.path=${directory}/data`,
      `--web.listen-address=${address}`,
    ];
    const prometheus = startAgent('prometheus', flags);

    await eventually(async () => {
      const rows = await tidemark.client.rows("SELECT value FROM hits WHERE path = '/a,b c' AND job = 'app'", 'direct');
      expect(rows.slice(0, 2).map(([, value]) => value)).toEqual([7, 7]);
      expect(tap.received.length).toBeGreaterThan(1);
    });
    const answer = await new Client(`http://${address}`).request('/api/v1/query', {
      query: 'sum(up{job=~"api.*"})',
      time: `${T / 1000 + 5}`,
    });
    expect(JSON.parse(answer.text).data.result).toMatchObject([{ value: [T / 1000 + 5, '2.25'] }]);
    await prometheus.kill();

    for (const { body } of tap.received)
      await onBoth(({ client }) => post(`${client.url}/api/v1/prom/write?db=scraped`, body));
    await expectSame('scraped', 6);
  });
});

it('continuous queries write the same points', async () => {
  const firstMs = Math.floor(Date.now() / 1000) * 1000;
  const lines = Array.from(
    { length: 400 },
    (_, step) => `raw,host=h${step % 3} v=${step % 7},n=${step}i ${firstMs + step * 250}`,
  );
  const definitions = [
    'BEGIN SELECT mean(v), max(n) INTO plain FROM raw GROUP BY time(1s), * END',
    "BEGIN SELECT count(*) INTO shifted FROM raw WHERE host != 'h0' AND time < 0 GROUP BY time(2s, 500ms) END",
    "RESAMPLE EVERY 1s FOR 4s BEGIN SELECT sum(v) INTO resampled FROM raw GROUP BY time(2s) tz('Asia/Kolkata') END",
    'RESAMPLE EVERY 2s BEGIN SELECT last(n) INTO cq.long.:MEASUREMENT FROM /^ra/ GROUP BY time(500ms), host END',
  ];
  await onBoth(async ({ client }) => {
    await client.query('CREATE DATABASE cq; CREATE RETENTION POLICY long ON cq DURATION INF REPLICATION 1');
    await client.write('cq', lines.join('\n'), { precision: 'ms' });
    await client.query(
      definitions.map((text, index) => `CREATE CONTINUOUS QUERY q${index} ON cq ${text}`).join(';'),
      'cq',
    );
  });
  const startMs = Math.ceil(Date.now() / 2000) * 2000;
  const during = `WHERE time >= ${startMs}ms AND time < ${startMs + 2000}ms GROUP BY *`;
  for (const [source, rows] of Object.entries({ plain: 6, shifted: 1, resampled: 1, 'long.raw': 8 })) {
    await expectSame('cq', rows, `SELECT * FROM ${source} ${during}`);
  }
});

it('subscribers get the same points, from any input', async () => {
  const [ours, theirs] = await onBoth(async (side) => {
    const sink = await HttpSink.start();
    await side.client.query(
      `CREATE DATABASE udp; CREATE SUBSCRIPTION k ON udp.autogen DESTINATIONS ANY '${sink.url.replace('//', '//u:p@')}'`,
    );
    // InfluxDB starts a subscription some time after it has answered.
    await eventually(async () => {
      await side.client.write('udp', 'probe v=1 1');
      return sink.received.length > 0;
    });
    await side.client.write('udp', 'a\\ b,k=x\\,y f=1.5,i=-9223372036854775808i,s="q\\"",t=true 7', { precision: 's' });
    await sendUdp(portOf(side, 'udp'), ['datagram v=1 1']);
    const lines = (): string[] => sink.lines.filter((line) => !line.startsWith('probe')).sort();
    await eventually(() => lines().length === 2);
    const { url = '', headers } = sink.received[0].request;
    const { pathname, searchParams } = new URL(url, sink.url);
    return [
      lines(),
      pathname,
      searchParams.get('db'),
      searchParams.get('rp'),
      searchParams.get('precision'),
      headers.authorization,
    ];
  });
  expect(ours).toEqual(theirs);
});

it('Tidemark then stops cleanly, having logged no error', async () => {
  expect(await tidemark.stop()).toBe(0);
  expect(tidemark.output).not.toMatch(/lvl=error|beyond loopback/);
});
