import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { messageOf } from '../shared/errors.ts';
import type { BenchContext, Benchmark } from './harness/benchmark.ts';

async function findBenchmarks(): Promise<Benchmark[]> {
  const names = readdirSync(import.meta.dirname, { recursive: true, encoding: 'utf8' });
  const files = names.filter((name) => name.endsWith('.bench.js')).sort();
  return Promise.all(files.map(async (file) => ((await import(`./${file}`)) as { benchmark: Benchmark }).benchmark));
}

async function runBenchmark(benchmark: Benchmark, scale: number): Promise<void> {
  console.log(`\n${benchmark.name}: ${benchmark.about}\n`);
  const root = mkdtempSync(join(tmpdir(), 'tidemark-bench-'));
  const deferred: (() => Promise<void>)[] = [];
  const context: BenchContext = {
    scale,
    directory: () => mkdtempSync(join(root, 'data-')),
    defer: (action) => void deferred.unshift(action),
    table: printTable,
    target(what, measured, bound, limit): void {
      const isMet = bound === 'at least' ? measured >= limit : measured <= limit;
      const verdict = scale !== 1 ? 'not judged at this scale' : isMet ? 'met' : 'MISSED';
      console.log(`  ${what}: ${Number(measured.toPrecision(3))} (${bound} ${limit}: ${verdict})`);
      if (verdict === 'MISSED') process.exitCode = 1;
    },
  };
  try {
    await benchmark.run(context);
  } catch (error) {
    console.error(`  failed: ${messageOf(error)}`);
    process.exitCode = 1;
  } finally {
    for (const action of deferred) await action();
    rmSync(root, { recursive: true, force: true });
  }
}

function printTable(rows: readonly (readonly string[])[]): void {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows) {
    console.log(`  ${row.map((cell, i) => (i === 0 ? cell.padEnd(widths[i]) : cell.padStart(widths[i]))).join('   ')}`);
  }
  console.log();
}

const benchmarks = await findBenchmarks();
const list = benchmarks.map(
  ({ name, about, byDefault }) => `  ${name.padEnd(14)}${about}${byDefault ? ' (default)' : ''}`,
);
const program = new Command('npm run bench --')
  .argument('[names...]', 'the benchmarks to run, or "all"')
  .option('--scale <share>', 'use this share of the data, for a quick look', Number, 1)
  .addHelpText(
    'after',
    `\nBenchmarks:\n${list.join('\n')}\n\nPeers: apt-get install influxdb victoria-metrics nats-server`,
  )
  .parse();

const { scale } = program.opts<{ scale: number }>();
const names = program.args;
const unknown = names.find((name) => name !== 'all' && !benchmarks.some((benchmark) => benchmark.name === name));
if (unknown !== undefined) program.error(`there is no benchmark "${unknown}"; --help lists them`);
if (!(scale > 0)) program.error('--scale takes a number above 0');

for (const benchmark of benchmarks) {
  const isChosen = names.length === 0 ? benchmark.byDefault : names.includes('all') || names.includes(benchmark.name);
  if (isChosen) await runBenchmark(benchmark, scale);
}
