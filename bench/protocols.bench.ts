import { once } from 'node:events';
import { createServer } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import protobuf from 'protobufjs/minimal.js';
import { compressSync } from 'snappy';
import type { BenchContext, Benchmark } from './harness/benchmark.ts';
import { Dataset, STANDARD_SHAPE, STANDARD_STEPS, START_SECONDS } from './harness/dataset.ts';
import { DATABASE, influxql, load, sendOk } from './harness/http.ts';
import { freeAddress, waitUntil } from './harness/process.ts';
import { type Server, startInfluxDb, startTidemark } from './harness/servers.ts';

const HOSTS = 2000;
const STEPS = 500;
const CLIENTS = 4;

/** A server with a listener for each protocol over TCP. */
interface Target {
  readonly server: Server;
  readonly graphite: string;
  readonly opentsdb: string;
}

interface Protocol {
  readonly name: string;
  readonly measurement: string;
  /** One sample for each host. */
  body(seconds: number): Buffer;
  send(target: Target, bodies: readonly Buffer[]): Promise<unknown>;
}

const hosts = Array.from({ length: HOSTS }, (_, index) => `host${index}`);

const PROTOCOLS: readonly Protocol[] = [
  {
    name: 'Graphite',
    measurement: 'graphite',
    body: (seconds) => Buffer.from(hosts.map((host, value) => `graphite.${host} ${value}.5 ${seconds}\n`).join('')),
    send: (target, bodies) => stream(target.graphite, bodies),
  },
  {
    name: 'OpenTSDB telnet',
    measurement: 'tsdb',
    body: (seconds) =>
      Buffer.from(hosts.map((host, value) => `put tsdb ${seconds} ${value}.5 host=${host} dc=eu\n`).join('')),
    send: (target, bodies) => stream(target.opentsdb, bodies),
  },
  {
    name: 'Prometheus',
    measurement: 'prom',
    body: prometheusBody,
    send: ({ server }, bodies) => load([`${server.url}/api/v1/prom/write?db=${DATABASE}`], bodies, CLIENTS),
  },
];

export const benchmark: Benchmark = {
  name: 'protocols',
  about: 'Graphite, OpenTSDB and Prometheus beside InfluxDB, and what a subscriber costs the writes',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    await compareProtocols(context);
    await compareSubscribers(context);
  },
};

async function compareProtocols(context: BenchContext): Promise<void> {
  const times = Array.from({ length: Math.ceil(STEPS * context.scale) }, (_, step) => START_SECONDS + 10 * step);
  const ours = await ratesOf(await startTarget('TIDEMARK', (env) => startTidemark(context, undefined, env)), times);
  const theirs = await ratesOf(await startTarget('INFLUXDB', (env) => startInfluxDb(context, env)), times);
  context.table([
    ['k points/s', 'Tidemark', 'InfluxDB'],
    ...PROTOCOLS.map(({ name }, index) => [name, (ours[index] / 1000).toFixed(0), (theirs[index] / 1000).toFixed(0)]),
  ]);
  for (const [index, { name }] of PROTOCOLS.entries()) {
    context.target(`${name} rate over InfluxDB`, ours[index] / theirs[index], 'at least', 1);
  }
}

async function startTarget(prefix: string, start: (env: NodeJS.ProcessEnv) => Promise<Server>): Promise<Target> {
  const addresses = { graphite: await freeAddress(), opentsdb: await freeAddress() };
  const env = { [`${prefix}_GRAPHITE_0_TEMPLATES`]: 'measurement.host' };
  for (const [section, address] of Object.entries(addresses)) {
    const settings = { ENABLED: 'true', BIND_ADDRESS: address, DATABASE };
    for (const [key, value] of Object.entries(settings)) env[`${prefix}_${section.toUpperCase()}_0_${key}`] = value;
  }
  return { server: await start(env), ...addresses };
}

/** The time runs until the server counts every point as stored. */
async function ratesOf(target: Target, times: readonly number[]): Promise<number[]> {
  const { server } = target;
  const points = times.length * HOSTS;
  const rates: number[] = [];
  for (const { name, measurement, body, send } of PROTOCOLS) {
    const bodies = times.map(body);
    const startMs = performance.now();
    await send(target, bodies);
    await waitUntil(
      `${server.name} to store ${name}`,
      async () => (await storedPoints(server)) >= points * (rates.length + 1),
    );
    rates.push(points / ((performance.now() - startMs) / 1000));
    const [{ values }] = await influxql(server.url, `SELECT count(value) FROM ${measurement}`);
    if (values[0][1] !== points) throw new Error(`${server.name} has ${values[0][1]} of ${points} points from ${name}`);
  }
  await server.process.stop();
  return rates;
}

async function storedPoints({ url }: Server): Promise<number> {
  const variables: Record<string, { values?: Record<string, number> }> = JSON.parse(
    `${await sendOk(`${url}/debug/vars`)}`,
  );
  return Object.values(variables).reduce(
    (sum, { values }) => sum + (values?.pointsTx ?? values?.pointsWrittenOK ?? 0),
    0,
  );
}

async function stream(address: string, bodies: readonly Buffer[]): Promise<void> {
  const [host, port] = address.split(':');
  const socket = connect(Number(port), host);
  for (const body of bodies) if (!socket.write(body)) await once(socket, 'drain');
  await once(socket.end().resume(), 'close');
}

function prometheusBody(seconds: number): Buffer {
  const writer = protobuf.Writer.create();
  const field = (number: number, wireType = 2): protobuf.Writer => writer.uint32((number << 3) | wireType);
  for (const [value, host] of hosts.entries()) {
    field(1).fork();
    for (const [name, text] of Object.entries({ __name__: 'prom', instance: host, job: 'node', mode: 'idle' })) {
      field(1).fork();
      field(1).string(name);
      field(2).string(text).ldelim();
    }
    field(2).fork();
    field(1, 1).double(value + 0.5);
    field(2, 0)
      .int64(seconds * 1000)
      .ldelim()
      .ldelim();
  }
  return compressSync(writer.finish());
}

async function compareSubscribers(context: BenchContext): Promise<void> {
  const dataset = new Dataset(STANDARD_SHAPE);
  const bodies = dataset.bodies(Math.ceil((STANDARD_STEPS * context.scale) / 4));
  const rates = new Map<string, number>();
  for (const subscriber of ['none', 'hung', 'prompt']) {
    let deliveries = 0;
    const sink = createServer((request, response) => {
      deliveries++;
      request.resume().on('end', () => subscriber === 'prompt' && response.end());
    });
    await once(sink.listen(0, '127.0.0.1'), 'listening');
    context.defer(async () => sink.close().closeAllConnections());
    const server = await startTidemark(context);
    const url = `http://127.0.0.1:${(sink.address() as AddressInfo).port}`;
    if (subscriber !== 'none')
      await influxql(server.url, `CREATE SUBSCRIPTION s ON ${DATABASE}.autogen DESTINATIONS ALL '${url}'`);
    rates.set(subscriber, dataset.values / (await load([server.writeUrl], bodies, CLIENTS)));
    await server.verify(dataset);
    if (subscriber !== 'none' && deliveries === 0) throw new Error(`the ${subscriber} subscriber was sent nothing`);
    await server.process.stop();
  }
  context.table([
    ['Subscriber', 'M values/s'],
    ...Array.from(rates, ([name, rate]) => [name, (rate / 1e6).toFixed(2)]),
  ]);
  context.target(
    'rate with a hung subscriber over none',
    Number(rates.get('hung')) / Number(rates.get('none')),
    'at least',
    0.9,
  );
}
