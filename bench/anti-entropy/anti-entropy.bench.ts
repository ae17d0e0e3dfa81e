import type { Statistic } from '../../shared/stats/registry.ts';
import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { type ClusterNode, startCluster } from '../harness/cluster.ts';
import { Dataset, STANDARD_SHAPE } from '../harness/dataset.ts';
import { DATABASE, load, sendOk } from '../harness/http.ts';
import { waitUntil } from '../harness/process.ts';
import { verifyByInfluxql } from '../harness/servers.ts';

const STEPS = 4000;
const MISSING_POINTS = 100;
const CLIENTS = 4;
/** A prime, so that the scattered points fall in different series. */
const LINE_STRIDE = 1237;

export const benchmark: Benchmark = {
  name: 'anti-entropy',
  about: 'What it takes to mend 100 points in a shard of 40 M values, and to check it unchanged',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const env = { TIDEMARK_HINTED_HANDOFF_ENABLED: 'false', TIDEMARK_ANTI_ENTROPY_CHECK_INTERVAL: '24h' };
    const nodes = await startCluster(context, 3, env);
    const dataset = new Dataset(STANDARD_SHAPE);
    const bodies = dataset.bodies(Math.ceil(STEPS * context.scale));
    const withheld = withhold(bodies);
    await load([`${nodes[0].url}/write?db=${DATABASE}&consistency=all`], bodies, CLIENTS);
    await restartAll(nodes);

    const mendings = [];
    for (const [how, lines] of withheld) mendings.push({ how, ...(await mend(nodes, lines)) });
    env.TIDEMARK_ANTI_ENTROPY_CHECK_INTERVAL = '1s';
    await check(nodes);
    const valuesRead = await check(nodes);
    const shardBytes = await sum([nodes[0]], 'shard', 'diskBytes');
    await Promise.all(nodes.slice(0, 2).map(({ process }) => process.stop()));
    await verifyByInfluxql(nodes[2].url, dataset);

    context.table([
      [`${dataset.values / 1e6} M values in ${shardBytes} bytes`, 'bytes moved', 'seconds'],
      ...mendings.map(({ how, bytes, seconds }) => [how, String(bytes), seconds.toFixed(1)]),
    ]);
    for (const { how, bytes } of mendings) {
      context.target(`per cent of the shard moved, ${how}`, (100 * bytes) / shardBytes, 'at most', 1);
    }
    context.target('values read to check it unchanged, after a restart', valuesRead, 'at most', 0);
  },
};

/** Takes some lines out of the bodies, and returns them by how they lie. */
function withhold(bodies: Buffer[]): Map<string, string[]> {
  const take = (index: number, line: number, count: number): string[] => {
    const lines = bodies[index].toString().trimEnd().split('\n');
    const taken = lines.splice(line % (lines.length - count), count);
    bodies[index] = Buffer.from(lines.join('\n'));
    return taken;
  };
  const scattered = Array.from({ length: MISSING_POINTS }, (_, point) =>
    take(Math.floor((point * bodies.length) / MISSING_POINTS), point * LINE_STRIDE, 1),
  );
  return new Map([
    ['points scattered', scattered.flat()],
    ['points together', take(bodies.length >> 1, 0, MISSING_POINTS)],
  ]);
}

/** Writes the lines while the last node is down, and measures the repair that follows its return. */
async function mend(nodes: readonly ClusterNode[], lines: string[]): Promise<{ bytes: number; seconds: number }> {
  const [first, second, victim] = nodes;
  await victim.process.stop();
  await sendOk(`${first.url}/write?db=${DATABASE}&consistency=quorum`, lines.join('\n'));
  const bytesBefore = await repairTraffic([first, second]);
  await victim.restart();
  const startMs = performance.now();
  await waitUntil('the repair', async () => {
    const [{ values }] = await statistics(victim, 'ae');
    return values.valuesRx > 0 && values.jobsActive === 0;
  });
  const seconds = (performance.now() - startMs) / 1000;
  return { bytes: (await repairTraffic(nodes)) - bytesBefore, seconds };
}

/** Restarts the nodes, and returns the values that they read to compare all three replicas. */
async function check(nodes: readonly ClusterNode[]): Promise<number> {
  await restartAll(nodes);
  const checksBefore = await sum(nodes, 'ae', 'checks');
  await waitUntil('a whole round of checks', async () => (await sum(nodes, 'ae', 'checks')) > checksBefore + 4);
  return sum(nodes, 'ae', 'valuesRead');
}

async function restartAll(nodes: readonly ClusterNode[]): Promise<void> {
  await Promise.all(nodes.map(({ process }) => process.stop()));
  await Promise.all(nodes.map((node) => node.restart()));
}

/** Requests and answers as the RPC layer counts them: digests, rows and envelopes. */
async function repairTraffic(nodes: readonly ClusterNode[]): Promise<number> {
  const calls = (await Promise.all(nodes.map((node) => statistics(node, 'rpc_peer')))).flat();
  return calls
    .filter(({ tags }) => tags.method.startsWith('entropy.'))
    .reduce((bytes, { values }) => bytes + values.bytesTx + values.bytesRx, 0);
}

async function sum(nodes: readonly ClusterNode[], name: string, field: string): Promise<number> {
  const all = (await Promise.all(nodes.map((node) => statistics(node, name)))).flat();
  return all.reduce((total, { values }) => total + values[field], 0);
}

async function statistics({ url }: ClusterNode, name: string): Promise<Statistic[]> {
  const variables: Record<string, Statistic> = JSON.parse((await sendOk(`${url}/debug/vars`)).toString());
  return Object.values(variables).filter((statistic) => statistic.name === name);
}
