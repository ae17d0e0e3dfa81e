import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fromDebugVars, total } from '../../../cluster/monitoring/views.ts';
import { type TidemarkProcess, testProcesses } from '../../../support/processes.ts';
import { eventually } from '../../../support/wait.ts';

const ROWS = 1500;
const env = {
  TIDEMARK_HINTED_HANDOFF_ENABLED: 'false',
  TIDEMARK_ANTI_ENTROPY_MAX_THROUGHPUT: '2m',
  TIDEMARK_ANTI_ENTROPY_SCRUB_INTERVAL: '15s',
};

async function statistic(node: TidemarkProcess, field: string, name = 'ae'): Promise<number> {
  return total(await fromDebugVars(node.client), name)[field];
}

function repaired(node: TidemarkProcess, field: string): Promise<boolean> {
  return eventually(async () => (await statistic(node, field)) > 0 && (await statistic(node, 'jobsActive')) === 0);
}

/** Until a node knows that its peer is down it keeps sending a write, which a quick restart would then receive. */
async function writeAlone(node: TidemarkProcess, line: string): Promise<void> {
  await eventually(async () => (await statistic(node, 'nodesDown', 'meta')) === 1);
  await node.client.write('db', line);
}

/** Asks the node while the other is down, so that only its own copy can answer. */
async function countAlone(node: TidemarkProcess, other: TidemarkProcess): Promise<unknown> {
  await other.stop();
  const [[, count]] = await node.client.rows('SELECT count(text) FROM m', 'db');
  await other.restart();
  return count;
}

function rot(node: TidemarkProcess): void {
  const shards = join(node.directory, 'data', 'shards');
  for (const name of readdirSync(shards, { recursive: true, encoding: 'utf8' })) {
    if (!name.endsWith('.data')) continue;
    const bytes = readFileSync(join(shards, name));
    bytes[bytes.length >> 1] ^= 1;
    writeFileSync(join(shards, name), bytes);
  }
}

test('a replica heals after dropped hints, rot, and a wiped disk whose source is killed in mid-copy', async () => {
  const [a, b] = (await testProcesses().startCluster({ nodes: 2, env })).nodes;
  await a.client.query('CREATE DATABASE db WITH REPLICATION 2');
  const lines = Array.from({ length: ROWS }, (_, time) => `m text="${randomBytes(3072).toString('base64')}" ${time}`);
  await a.client.write('db', lines.join('\n'), { consistency: 'all' });

  await b.kill();
  await writeAlone(a, `m text="missed" ${ROWS}`);
  await b.restart();
  await repaired(b, 'valuesRx');
  expect(await countAlone(b, a)).toBe(ROWS + 1);

  await b.stop();
  rot(b);
  await b.restart();
  await repaired(b, 'filesRx');
  expect(await countAlone(b, a)).toBe(ROWS + 1);

  await b.kill();
  rmSync(b.directory, { recursive: true });
  await b.restart();
  await eventually(async () => (await statistic(b, 'bytesRx')) > 1e6);
  await a.kill();
  expect(await statistic(b, 'filesRx')).toBe(0);
  await writeAlone(b, `m text="live" ${ROWS + 1}`);
  await a.restart();
  await repaired(b, 'filesRx');
  expect(await statistic(b, 'bytesRx')).toBeLessThan(ROWS * 4096 + 1e6);
  await repaired(a, 'valuesRx');
  expect([await countAlone(b, a), await countAlone(a, b)]).toEqual([ROWS + 2, ROWS + 2]);
}, 120_000);
