import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { type ClusterNode, startCluster } from '../harness/cluster.ts';
import { Dataset, STANDARD_SHAPE, STANDARD_STEPS } from '../harness/dataset.ts';
import { DATABASE, load, sendOk } from '../harness/http.ts';
import { waitUntil } from '../harness/process.ts';
import { verifyByInfluxql } from '../harness/servers.ts';

const CLIENTS = 4;
const WARM_UP_SHARE = 0.1;

export const benchmark: Benchmark = {
  name: 'handoff',
  about: 'Quorum writes to three nodes, then with one killed, and how fast its backlog drains',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const [first, second, victim] = await startCluster(context, 3);
    const survivors = [first, second];
    const urls = survivors.map(({ url }) => `${url}/write?db=${DATABASE}&consistency=quorum`);
    const dataset = new Dataset(STANDARD_SHAPE);
    const steps = Math.ceil((STANDARD_STEPS / 2) * context.scale);
    const values = steps * STANDARD_SHAPE.hosts * STANDARD_SHAPE.fieldCount;

    await load(urls, dataset.bodies(Math.ceil(steps * WARM_UP_SHARE)), CLIENTS);
    const healthySeconds = await load(urls, dataset.bodies(steps), CLIENTS);
    const bodies = dataset.bodies(steps);
    await victim.process.stop('SIGKILL');
    const degradedSeconds = await load(urls, bodies, CLIENTS);
    const backlogBytes = await queuedBytes(survivors);

    await victim.restart();
    const returnedMs = performance.now();
    await waitUntil('the backlog to drain', async () => (await queuedBytes(survivors)) === 0);
    const drainSeconds = (performance.now() - returnedMs) / 1000;
    for (const { process } of survivors) await process.stop();
    await verifyByInfluxql(victim.url, dataset);

    const row = (name: string, seconds: number): string[] => [
      name,
      (values / seconds / 1e6).toFixed(2),
      seconds.toFixed(1),
    ];
    context.table([
      ['', 'M values/s', 'seconds'],
      row('quorum writes, three nodes up', healthySeconds),
      row('quorum writes, one node killed', degradedSeconds),
      row(`draining ${(backlogBytes / 2 ** 20).toFixed(0)} MiB of hints`, drainSeconds),
    ]);
    context.target('rate with a node down, over the healthy rate', healthySeconds / degradedSeconds, 'at least', 0.8);
    context.target('drain rate over the healthy rate', healthySeconds / drainSeconds, 'at least', 0.5);
  },
};

async function queuedBytes(nodes: readonly ClusterNode[]): Promise<number> {
  let bytes = 0;
  for (const { url } of nodes) {
    const variables: Record<string, { name?: string; values: { queueBytes: number } }> = JSON.parse(
      (await sendOk(`${url}/debug/vars`)).toString(),
    );
    for (const { name, values } of Object.values(variables)) if (name === 'hh') bytes += values.queueBytes;
  }
  return bytes;
}
