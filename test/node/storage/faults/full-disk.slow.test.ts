import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, type TestContext } from 'vitest';
import { testProcesses } from '../../../support/processes.ts';
import { eventually } from '../../../support/wait.ts';

const DISK_BYTES = 16 << 20;
const WEEK_NS = 7n * 86_400n * 1_000_000_000n;
/** Telegraf drops its batch on any of these, whatever the status. */
const FATAL_WORDS =
  /database not found|retention policy not found|hinted handoff queue not empty|beyond retention policy|partial write|unable to parse/;

async function serveOnSmallDisk({ skip }: TestContext, env = {}) {
  const server = await testProcesses().addTidemark(['serve'], { env });
  mkdirSync(server.directory);
  const mount = spawnSync('mount', ['-t', 'tmpfs', '-o', `size=${DISK_BYTES}`, 'tmpfs', server.directory]);
  if (mount.status !== 0) {
    const why = `cannot mount a tmpfs, so no full disk was tested: ${mount.error ?? mount.stderr}`;
    console.warn(why);
    skip(why);
  }
  onTestFinished(async () => {
    await server.kill();
    execFileSync('umount', [server.directory]);
  });
  await server.start().ready();
  await server.client.query('CREATE DATABASE db');
  return server;
}

/** One point that does not compress. */
const line = (time, sizeBytes = 30) => `m v=1,s="${randomBytes((sizeBytes * 3) / 4).toString('base64')}" ${time}`;
const post = ({ client }, db, body) => client.request('/write', { db }, { method: 'POST', body });
const timesIn = async ({ client }, db) => (await client.rows('SELECT v FROM m', db)).map(([time]) => time);

function expectRetried({ status, text }) {
  expect([status, JSON.parse(text).error]).toEqual([503, expect.stringContaining('the disk is full')]);
  expect(text).not.toMatch(FATAL_WORDS);
}

/** Returns the times that were acknowledged. */
async function writeUntilRefused(server, db, from, sizeBytes) {
  const acknowledged = [];
  for (let time = from; time < from + (2 * DISK_BYTES) / sizeBytes; time++) {
    const answer = await post(server, db, line(time, sizeBytes));
    if (answer.status !== 204) {
      expectRetried(answer);
      return acknowledged;
    }
    acknowledged.push(time);
  }
  throw new Error('the disk never filled');
}

function takeSpace({ directory }, leftBytes) {
  const { bavail, bsize } = statfsSync(directory);
  writeFileSync(join(directory, 'ballast'), Buffer.alloc(bavail * bsize - leftBytes));
}

it('a disk that something else fills to the last byte: refuses, answers, restarts, and resumes unaided', async (context) => {
  const server = await serveOnSmallDisk(context);
  await server.client.write('db', line(1));
  takeSpace(server, 0);
  const times = [1, ...(await writeUntilRefused(server, 'db', 2, 20_000))];
  expect(await timesIn(server, 'db')).toEqual(times);
  // A new shard needs room for metadata too.
  expectRetried(await post(server, 'db', line(10n * WEEK_NS)));

  for (const signal of ['SIGKILL', 'SIGTERM'] as const) {
    await server.stop(signal);
    await server.start().ready();
    expect(await timesIn(server, 'db')).toEqual(times);
    expectRetried(await post(server, 'db', line(9000)));
  }

  rmSync(join(server.directory, 'ballast'));
  await eventually(() => server.client.write('db', line(9999)), 20_000);
  await server.restart();
  expect(await timesIn(server, 'db')).toEqual([...times, 9999]);
});

it('a disk that its own writes fill loses none of them, and a drop makes room', async (context) => {
  const server = await serveOnSmallDisk(context, { TIDEMARK_DATA_MAX_DISK_USAGE: '1' });
  await server.client.query('CREATE DATABASE bulk');
  await server.client.write('db', line(1));
  const times = await writeUntilRefused(server, 'bulk', 1, 200_000);
  expect(times.length).toBeGreaterThan(20);
  await server.restart();
  expect(await timesIn(server, 'bulk')).toEqual(times);
  await server.client.query('DROP DATABASE bulk');
  await eventually(() => server.client.write('db', line(2, 2_000_000)), 20_000);
  expect(await timesIn(server, 'db')).toEqual([1, 2]);
});

it('delete-oldest-when-full drops the oldest shard, and no more than it must', async (context) => {
  const server = await serveOnSmallDisk(context, { TIDEMARK_DATA_DELETE_OLDEST_WHEN_FULL: 'true' });
  for (const week of [2n, 1n, 3n]) await server.client.write('db', line(week * WEEK_NS, 2_000_000));
  await server.stop();
  await server.start().ready();
  takeSpace(server, 256 * 1024);
  const weeks = async () => (await timesIn(server, 'db')).map((time) => Math.round(time / Number(WEEK_NS)));
  await eventually(async () => expect(await weeks()).toEqual([2, 3]), 30_000);
  await eventually(() => server.client.write('db', line(4n * WEEK_NS)), 20_000);
  expect(await weeks()).toEqual([2, 3, 4]);
});
