/** A slice of what `test/compat/run` does at length. Needs `influxd`. */
import { expect, test } from 'vitest';
import { testProcesses } from '../support/processes.ts';
import { Differential } from './harness/differential.ts';
import { LineDifferential } from './harness/line-differential.ts';
import { Report } from './harness/report.ts';
import { startOracle, startTarget } from './harness/servers.ts';
import { SUITES } from './suites.ts';

const SHOWN_KINDS = 10;
/** A generated delete takes the oracle about a second. */
const COUNTS: Readonly<Record<string, number>> = { select: 400, show: 100, definitions: 30, deletes: 4 };

test.each([
  { target: 'serve', storage: 'memory', seed: 1 },
  { target: 'serve', storage: 'disk', seed: 11 },
  { target: 'cluster', storage: 'both', seed: 21 },
] as const)("generated queries get InfluxDB's answers from $target with data in $storage", async (slice) => {
  const processes = testProcesses();
  const report = new Report();
  const differential = new Differential(processes, await startTarget(processes, slice.target), report);
  for (const [index, [suite, generate]] of Object.entries(SUITES).entries()) {
    const count = COUNTS[suite];
    await differential.run({ generate, count, seed: slice.seed + 100 * index, storage: slice.storage });
  }
  expect(report.differenceCount, report.describe(SHOWN_KINDS)).toBe(0);
});

test('generated line protocol is accepted, refused and stored as by InfluxDB', async () => {
  const processes = testProcesses();
  const report = new Report();
  const [oracleUrl, target] = await Promise.all([startOracle(processes), startTarget(processes, 'serve')]);
  await new LineDifferential(oracleUrl, target.urls, report).run(1, 500);
  expect(report.differenceCount, report.describe(SHOWN_KINDS)).toBe(0);
});
