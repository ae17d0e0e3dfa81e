import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { PACKAGE_ROOT } from '../cli/package.ts';
import { Generator } from '../cli/stress/generator.ts';
import { parseScript } from '../cli/stress/parse.ts';
import type { Report } from '../cli/stress/report.ts';
import type { Insert } from '../cli/stress/script.ts';
import type { BenchContext, Benchmark } from './harness/benchmark.ts';
import { DATABASE, influxql } from './harness/http.ts';
import { startTidemark, TIDEMARK_BIN } from './harness/servers.ts';

const EXAMPLES = ['fleet', 'first', 'cardinality'];

export const benchmark: Benchmark = {
  name: 'stress',
  about: 'how fast "tidemark stress" makes the points of its examples, against how fast a server takes them',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const rates: { name: string; generated: number; stored: number }[] = [];
    for (const name of EXAMPLES) {
      const text = insertOf(name, context.scale);
      const [insert] = parseScript(text) as Insert[];
      rates.push({ name, generated: generate(insert), stored: await store(context, text, insert) });
    }
    const inMillions = (rate: number): string => (rate / 1e6).toFixed(2);
    context.table([
      ['M values/s', 'generated', 'taken by Tidemark'],
      ...rates.map(({ name, generated, stored }) => [`${name}.iql`, inMillions(generated), inMillions(stored)]),
    ]);
    for (const { name, generated, stored } of rates) {
      context.target(`${name}.iql, generation over ingest`, generated / stored, 'at least', 2);
    }
  },
};

/** An example's `INSERT` alone. */
function insertOf(name: string, scale: number): string {
  const example = readFileSync(join(PACKAGE_ROOT, 'examples', `${name}.iql`), 'utf8');
  const [, lines, count, interval] = /(INSERT .*\n.*\n.*\n.*\n)(\d+) (.*)/.exec(example) ?? [];
  return `SET Database [${DATABASE}]\n\n${lines}${Math.ceil(Number(count) * scale)} ${interval}\n`;
}

/** Returns values per second. */
function generate(insert: Insert): number {
  const { count, fields, settings } = insert;
  const generator = new Generator(insert);
  const buffer = Buffer.allocUnsafeSlow(generator.bytesFor(settings.batchSize));
  const startMs = performance.now();
  for (let first = 0; first < count; first += settings.batchSize) {
    generator.fill(buffer, first, Math.min(settings.batchSize, count - first));
  }
  return (1000 * count * fields.length) / (performance.now() - startMs);
}

/** Returns values per second, by the command's own report. */
async function store(context: BenchContext, text: string, insert: Insert): Promise<number> {
  const path = join(context.directory(), 'load.iql');
  writeFileSync(path, text);
  const server = await startTidemark(context);
  const args = [TIDEMARK_BIN, 'stress', path, '--url', server.url, '--json'];
  const report: Report = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
  const [{ values }] = await influxql(server.url, 'SELECT count(*) FROM /./');
  if (values[0][1] !== insert.count) throw new Error(`the server has ${values[0][1]} of ${insert.count} points`);
  await server.process.stop();
  return (insert.count * insert.fields.length) / report.statements[0].seconds;
}
