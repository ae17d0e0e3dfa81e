import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { type ClusterNode, startMembers } from '../harness/cluster.ts';
import { Dataset, STANDARD_SHAPE, STANDARD_STEPS } from '../harness/dataset.ts';
import { DATABASE, influxql, load, sendOk } from '../harness/http.ts';
import { measurePlainNats } from '../harness/plain-nats.ts';
import { directoryBytes, ServerProcess, waitUntil } from '../harness/process.ts';
import { TIDEMARK_BIN, verifyByInfluxql } from '../harness/servers.ts';

const MIB = 2 ** 20;
const SIZES = { small: 256 * MIB, large: 1024 * MIB };
const VALUE_BYTES = 16 * 1024;
const VALUES_PER_BODY = 128;
const SAMPLE_MS = 50;
const CTL_BIN = TIDEMARK_BIN.replace(/tidemark\.js$/, 'tidemark-ctl.js');

interface Measurement {
  readonly bytes: number;
  readonly seconds: number;
  /** Of the command, the coordinator and the node. */
  readonly peaksMiB: readonly number[];
}

export const benchmark: Benchmark = {
  name: 'backup',
  about: 'The rate and memory of a backup, against plain NATS requests, and the rate of a restore',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const { coordinator, nodes } = await startMembers(context, 1, { TIDEMARK_DATA_COMPACT_THROUGHPUT: '0' });
    const [node] = nodes;
    for (const [db, bytes] of Object.entries(SIZES)) await fill(node, db, bytes * context.scale);
    const restoredValuesPerSecond = await measureRestore(context, coordinator, node);

    const small = await measureBackup(context, coordinator, node, 'small');
    const large = await measureBackup(context, coordinator, node, 'large');
    const plainRate = await measurePlainNats(context, large.bytes);
    context.table([
      ['', 'MB/s', 'command MiB', 'coordinator MiB', 'node MiB'],
      ...[small, large].map(({ bytes, seconds, peaksMiB }) => [
        `backup of ${Math.round(bytes / MIB)} MiB`,
        (bytes / seconds / 1e6).toFixed(0),
        ...peaksMiB.map((peak) => peak.toFixed(0)),
      ]),
      ['plain NATS requests', (plainRate / 1e6).toFixed(0), '', '', ''],
    ]);
    context.table([['restore of the standard set', `${(restoredValuesPerSecond / 1e6).toFixed(1)} M values/s`]]);
    context.target('backup rate over that of plain NATS', large.bytes / large.seconds / plainRate, 'at least', 0.5);
    const growthMiB = Math.max(...large.peaksMiB.map((peak, index) => peak - small.peaksMiB[index]));
    context.target('MiB more memory in any process for four times the data', growthMiB, 'at most', 64);
  },
};

/** A backup does not look inside files, so they are filled in the quickest way: with text that does not compress. */
async function fill({ url }: ClusterNode, db: string, bytes: number): Promise<void> {
  await influxql(url, `CREATE DATABASE ${db}`);
  for (let first = 0; first * VALUE_BYTES < bytes; first += VALUES_PER_BODY) {
    const lines = Array.from({ length: VALUES_PER_BODY }, (_, row) => {
      const text = randomBytes((VALUE_BYTES * 3) / 4).toString('base64');
      return `log,host=${row % 16} text="${text}" ${first + row}`;
    });
    await sendOk(`${url}/write?db=${db}`, lines.join('\n'));
  }
}

/** The servers start afresh, so that their peaks are this backup's. The time includes the command's start. */
async function measureBackup(
  context: BenchContext,
  coordinator: ClusterNode,
  node: ClusterNode,
  db: string,
): Promise<Measurement> {
  await waitUntil('compactions to end', async () => !(await isCompacting(node)));
  for (const member of [node, coordinator]) await member.process.stop();
  await Promise.all([coordinator.restart(), node.restart()]);
  const directory = context.directory();
  const { seconds, peakMiB } = await runCtl(context, coordinator, 'backup', '-db', db, directory);
  const peaksMiB = [peakMiB, ...[coordinator, node].map(({ process }) => process.memory().peakMiB)];
  return { bytes: directoryBytes(directory), seconds, peaksMiB };
}

/** In values a second. */
async function measureRestore(context: BenchContext, coordinator: ClusterNode, { url }: ClusterNode): Promise<number> {
  const dataset = new Dataset(STANDARD_SHAPE);
  await load([`${url}/write?db=${DATABASE}`], dataset.bodies(Math.ceil(STANDARD_STEPS * context.scale)), 2);
  const directory = context.directory();
  await runCtl(context, coordinator, 'backup', '-db', DATABASE, directory);
  await influxql(url, `DROP DATABASE ${DATABASE}`);
  const { seconds } = await runCtl(context, coordinator, 'restore', directory);
  await verifyByInfluxql(url, dataset);
  return dataset.values / seconds;
}

async function isCompacting({ url }: ClusterNode): Promise<boolean> {
  // Long enough for a pause in writing to start a flush, and that a compaction.
  await setTimeout(2500);
  const text = (await sendOk(`${url}/debug/vars`)).toString();
  return /(CompactionsActive|CompactionQueue)": ?[1-9]/.test(text);
}

async function runCtl(
  context: BenchContext,
  { url }: ClusterNode,
  ...args: string[]
): Promise<{ seconds: number; peakMiB: number }> {
  const startMs = performance.now();
  const command = new ServerProcess(context, process.execPath, [CTL_BIN, '-bind', new URL(url).host, ...args]);
  let peakMiB = 0;
  const sampler = setInterval(() => {
    try {
      peakMiB = command.memory().peakMiB || peakMiB;
    } catch {
      // It has just ended, and the last sample stands.
    }
  }, SAMPLE_MS);
  await command.succeeded().finally(() => clearInterval(sampler));
  return { seconds: (performance.now() - startMs) / 1000, peakMiB };
}
