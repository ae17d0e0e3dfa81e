import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { type ClusterNode, startMembers } from '../harness/cluster.ts';
import { DATABASE, influxql, sendOk } from '../harness/http.ts';
import { measurePlainNats } from '../harness/plain-nats.ts';
import { waitUntil } from '../harness/process.ts';

const MIB = 1024 * 1024;
const LARGE_MIB = 1024;
/** Random text does not compress, and fills a shard in far less time than numbers do. */
const VALUE_BYTES = 1024;
const SERIES = 1024;
/** Asking more often would take processor time from the copy. */
const POLL_MS = 200;
const NANOSECONDS_A_YEAR = 365n * 86_400n * 10n ** 9n;

interface Copy {
  readonly bytes: number;
  readonly streamSeconds: number;
  readonly moveSeconds: number;
  readonly sourceMiB: number;
  readonly destinationMiB: number;
}

export const benchmark: Benchmark = {
  name: 'copy',
  about: 'Moving a shard of 256 MiB and one of 1 GiB, unthrottled, against plain NATS requests',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const env = { TIDEMARK_REBALANCE_ENABLED: 'false', TIDEMARK_REBALANCE_MAX_THROUGHPUT: '0' };
    const { coordinator, nodes, addNode } = await startMembers(context, 1, {
      ...env,
      TIDEMARK_MONITOR_STORE_ENABLED: 'false',
    });
    const [source] = nodes;
    const sizesMiB = [LARGE_MIB / 4, LARGE_MIB].map((size) => Math.ceil(size * context.scale));
    for (const [year, sizeMiB] of sizesMiB.entries()) await fill(source, BigInt(year) * NANOSECONDS_A_YEAR, sizeMiB);
    for (const shard of [1, 2]) await sendOk(`${coordinator.url}/compact?shard=${shard}`, '');
    const [destination] = await Promise.all([addNode(), restart(source)]);

    const small = await copy(coordinator, source, destination, 1);
    await Promise.all([source, destination].map(restart));
    const large = await copy(coordinator, source, destination, 2);
    for (const shard of [1, 2]) {
      await sendOk(
        `${coordinator.url}/remove-shard?${new URLSearchParams({ node: source.address, shard: `${shard}` })}`,
        '',
      );
    }
    await waitUntil('the source to give its copies up', () => isSettled(coordinator));
    const [{ values }] = await influxql(destination.url, 'SELECT count(v) FROM blob');
    if (values[0][1] !== SERIES * (sizesMiB[0] + sizesMiB[1]))
      throw new Error(`the copies hold ${values[0][1]} values`);
    await Promise.all([source, destination].map(({ process }) => process.stop()));

    const plainRate = await measurePlainNats(context, large.bytes);
    const rate = (bytes: number, seconds: number): string => (bytes / seconds / 1e6).toFixed(0);
    context.table([
      ['', 'MB/s of files', 'MB/s with digests', 'source peak MiB', 'destination peak MiB'],
      ...[small, large].map(({ bytes, streamSeconds, moveSeconds, sourceMiB, destinationMiB }) => [
        `${(bytes / MIB).toFixed(0)} MiB`,
        ...[rate(bytes, streamSeconds), rate(bytes, moveSeconds), sourceMiB.toFixed(0), destinationMiB.toFixed(0)],
      ]),
      ['plain NATS requests', rate(plainRate, 1), '', '', ''],
    ]);
    context.target('rate of files, to plain NATS', large.bytes / large.streamSeconds / plainRate, 'at least', 0.5);
    const growth = Math.max(large.sourceMiB / small.sourceMiB, large.destinationMiB / small.destinationMiB);
    context.target('peak memory, for four times the bytes', growth, 'at most', 1.25);
  },
};

/** Each request is about 1 MiB. */
async function fill({ url }: ClusterNode, startNs: bigint, sizeMiB: number): Promise<void> {
  for (let step = 0; step < sizeMiB; step++) {
    const text = randomBytes((SERIES * VALUE_BYTES * 3) / 4).toString('base64');
    const lines = Array.from({ length: SERIES }, (_, series) => {
      const value = text.slice(series * VALUE_BYTES, (series + 1) * VALUE_BYTES);
      return `blob,series=${series} v="${value}" ${startNs + BigInt(step)}`;
    });
    await sendOk(`${url}/write?db=${DATABASE}`, lines.join('\n'));
  }
}

/** So that its peak of memory is that of the next copy. */
async function restart(node: ClusterNode): Promise<void> {
  await node.process.stop();
  await node.restart();
}

async function copy(
  coordinator: ClusterNode,
  source: ClusterNode,
  destination: ClusterNode,
  shard: number,
): Promise<Copy> {
  const order = new URLSearchParams({ src: source.address, dest: destination.address, shard: `${shard}` });
  const startMs = performance.now();
  await sendOk(`${coordinator.url}/copy-shard?${order}`, '');
  await waitUntil('the copy', () => isSettled(coordinator));
  const moveSeconds = (performance.now() - startMs) / 1000;
  const logged = /Copied a shard.* bytes=(\d+) duration_ms=([\d.]+)/.exec(destination.process.output);
  if (logged === null) throw new Error(`no files were copied: ${destination.process.output}`);
  const [sourceMiB, destinationMiB] = [source, destination].map(({ process }) => process.memory().peakMiB);
  return { bytes: Number(logged[1]), streamSeconds: Number(logged[2]) / 1000, moveSeconds, sourceMiB, destinationMiB };
}

async function isSettled(coordinator: ClusterNode): Promise<boolean> {
  await setTimeout(POLL_MS);
  return JSON.parse((await sendOk(`${coordinator.url}/copy-shard-status`)).toString()).moves.length === 0;
}
