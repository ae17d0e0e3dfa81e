/** The small overlay, whose nodes have 512 MiB each, is offered far more than that at once. */
import { randomInt } from 'node:crypto';
import { request } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { afterAll, afterEach, expect, it } from 'vitest';
import { eventually } from '../support/wait.ts';
import type { ContainerClient } from './support/client.ts';
import { untilHealthy } from './support/cluster.ts';
import { docker, IMAGE, logOf, stateOf } from './support/docker.ts';
import { Deployment } from './support/kubernetes.ts';

const LIMIT_BYTES = 512 << 20;
const NODES = [0, 1, 2].map((ordinal) => `tidemark-node-${ordinal}`);
/** Each has 4 MB in flight. */
const WRITERS = 200;
const READERS = 4;
const SERIES = 1000;
const LINES = 12_000;
const ACCEPTED_BODIES = 20;
const FLOOD_TIMEOUT_MS = 200_000;
const REST_AFTER_REFUSAL_MS = 2000;

const deployment = new Deployment('small', { TIDEMARK_HTTP_ENQUEUED_WRITE_TIMEOUT: '3s' });

function bodyAt(second: number): Buffer {
  const fields = (): string => Array.from({ length: 16 }, (_, field) => `f${field}=${randomInt(2 ** 47)}i`).join(',');
  return Buffer.from(
    Array.from(
      { length: LINES },
      (_, line) => `flood,host=h${line % SERIES} ${fields()} ${second * LINES + line}\n`,
    ).join(''),
  );
}

/** The status, or 0 if the connection was closed first. Bodies are shared, and so a last line tells them apart. */
function post({ url, login }: ContainerClient, body: Buffer, receipt: number): Promise<number> {
  return new Promise((resolve) => {
    const options = { method: 'POST', auth: `${login?.user}:${login?.password}`, agent: false };
    const outgoing = request(`${url}/write?db=sea&precision=s`, options, (response) => {
      resolve(response.statusCode ?? 0);
      outgoing.destroy();
    });
    outgoing.on('error', () => resolve(0)).write(body);
    outgoing.end(`receipts number=${receipt}i ${receipt}`);
  });
}

afterEach(({ task }) => (task.result?.state === 'fail' ? deployment.showLogs() : undefined));

afterAll(() => deployment.dispose());

it('this engine kills a process that exceeds its limit', async () => {
  const flags = ['--rm', '--network=none', '--memory=64m', '--memory-swap=64m', '--entrypoint=node'];
  await expect(docker('run', ...flags, IMAGE, '-e', 'Buffer.alloc(128 << 20, 1)')).rejects.toMatchObject({ code: 137 });
});

it('a node limited to 512 MiB pushes back under overload, and is not killed', async () => {
  await deployment.start();
  const node = deployment.admin(NODES[0]);
  const started = (await logOf(deployment.container(NODES[0]))).split('\n').find((line) => line.includes('"Started"'));
  expect(JSON.parse(started ?? '')).toMatchObject({ memory_bytes: LIMIT_BYTES, worker_threads: 1 });
  await node.query('CREATE DATABASE sea');

  const bodies = [1, 2, 3, 4].map(bodyAt);
  const statuses: number[] = [];
  const receiptsWith = (wanted: number): number[] =>
    statuses.flatMap((status, receipt) => (status === wanted ? [receipt] : []));
  let isFlooding = true;
  const write = async (): Promise<void> => {
    const receipt = statuses.push(0) - 1;
    statuses[receipt] = await post(node, bodies[receipt % bodies.length], receipt);
    if (statuses[receipt] !== 204) await setTimeout(REST_AFTER_REFUSAL_MS);
  };
  const read = async (): Promise<void> => {
    const q = 'SELECT median(f0), count(distinct(f1)) FROM flood GROUP BY host';
    await Promise.allSettled([node.request('/query', { db: 'sea', q }), setTimeout(REST_AFTER_REFUSAL_MS)]);
  };
  const clients = [...Array(WRITERS).fill(write), ...Array(READERS).fill(read)].map(async (step) => {
    while (isFlooding) await step();
  });
  try {
    await eventually(() => {
      expect(receiptsWith(204).length).toBeGreaterThanOrEqual(ACCEPTED_BODIES);
      expect(receiptsWith(503).length).toBeGreaterThanOrEqual(WRITERS);
    }, FLOOD_TIMEOUT_MS);
  } finally {
    isFlooding = false;
    await Promise.all(clients);
    for (const pod of NODES) {
      expect(await stateOf(deployment.container(pod)), pod).toMatchObject({ Running: true, OOMKilled: false });
    }
  }

  const peaks = await Promise.all(NODES.map((pod) => peakMebibytes(deployment.container(pod))));
  console.log(`${receiptsWith(204).length} writes taken, ${receiptsWith(503).length} refused; peaks of ${peaks} MiB`);
  await node.write('sea', 'after v=1 1', { consistency: 'all' });
  await untilHealthy(deployment.admin('tidemark-coordinator-0'));
  const stored = (await deployment.admin(NODES[1]).rows('SELECT number FROM receipts', 'sea')).map(
    ([, number]) => number,
  );
  expect(stored).toEqual(expect.arrayContaining(receiptsWith(204)));
});

async function peakMebibytes(container: string): Promise<number> {
  const status = await docker('exec', container, 'node', '-p', "fs.readFileSync('/proc/1/status', 'utf8')");
  return Math.round(Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]) / 1024);
}
