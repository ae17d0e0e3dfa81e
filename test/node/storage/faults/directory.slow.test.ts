/** A real server on a spoilt directory. Handoff files, which only a cluster has, are spoilt in the queue's own tests. */
import { cpSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { find, imprintOf, namesIn, spoil } from '../../../cli/inspect/support.ts';
import { cut, flip, fromTheFuture, near } from '../../../support/damage.ts';
import { Processes, testProcesses } from '../../../support/processes.ts';

const processes = new Processes();
/** Of a killed server. Times 1 and 2 were flushed, 2 was deleted, and 3 is in a log. */
let directory: string;

beforeAll(async () => {
  const umask = process.umask(0);
  const server = await processes.startServe();
  await server.client.query('CREATE DATABASE db');
  await server.client.write('db', 'm v=1 1\nm v=2 2');
  await server.stop();
  await server.restart();
  process.umask(umask);
  await server.client.write('db', 'm v=3 3');
  await server.client.query('DELETE FROM m WHERE time = 2', 'db');
  await server.kill();
  directory = server.directory;
});

afterAll(() => processes.dispose());

async function spoilt(damages) {
  const server = await testProcesses().addTidemark(['serve']);
  cpSync(directory, server.directory, { recursive: true });
  for (const [pattern, damage] of damages) spoil(join(server.directory, find(directory, pattern)), damage);
  return server;
}

it('directories are 0700 and files 0600, whatever the umask', () => {
  const modes = ['.', ...namesIn(directory)].map((name) => {
    const status = statSync(join(directory, name));
    return `${status.isDirectory() ? 'directory' : 'file'} ${(status.mode & 0o777).toString(8)}`;
  });
  expect(new Set(modes)).toEqual(new Set(['directory 700', 'file 600']));
});

const COPY = /^meta\/log$/;
const COORDINATOR_COPY = /^coordinator\/log$/;
const STREAM = /^coordinator\/stream$/;

it.each([
  ['a flipped bit in the data file', [[/\.data$/, flip(20)]], [3]],
  ['a flipped bit in the log', [[/\.log$/, flip(-1)]], [1]],
  ['the store’s state cut short', [[/^data\/state$/, cut(5)]], [1, 3]],
  ['a flipped bit in one slot of the clock', [[/^clock$/, flip(18)]], [1, 3]],
  ['the clock cut to one slot', [[/^clock$/, cut(100)]], [1, 3]],
  ['a flipped bit in the snapshot of the node’s metadata', [[COPY, flip(30)]], [1, 3]],
  ['the node’s metadata cut inside the delete', [[COPY, cut(-1)]], [1, 3]],
  ['a flipped bit in the coordinator’s metadata', [[COORDINATOR_COPY, near('TMME', 1, 30, flip)]], [1, 3]],
  ['a flipped bit in the stream', [[STREAM, near('TMME', 1, 30, flip)]], [1, 3]],
  [
    'the coordinator’s metadata and stream cut to nothing',
    [
      [COORDINATOR_COPY, cut(0)],
      [STREAM, cut(0)],
    ],
    [1, 3],
  ],
])('with %s it starts, serves what is left and takes writes', async (_, damages, survivors) => {
  const { client } = await (await spoilt(damages)).start().ready();
  const times = async () => (await client.rows('SELECT v FROM m', 'db')).map(([time]) => time);
  expect(await times()).toEqual(survivors);
  await client.write('db', 'm v=4 4');
  expect(await times()).toEqual([...survivors, 4]);
});

it.each([
  ['the clock cut to nothing', /^clock$/, cut(0), 'clock is damaged: check the time, then remove it'],
  ['a flipped bit in the node’s identity', /^meta\/identity$/, flip(-1), 'remove it to join again'],
  ['the marker cut short', /^tidemark\.json$/, cut(5), 'tidemark.json is damaged'],
  ['a newer store', /^data\/state$/, fromTheFuture(), 'has format version 2'],
])('with %s it says why it cannot start, and leaves the data alone', async (_, pattern, damage, message) => {
  const server = await spoilt([[pattern, damage]]);
  const before = imprintOf(join(server.directory, 'data'));
  expect(await server.start().exited()).toBe(1);
  expect(server.output).toContain(message);
  expect(imprintOf(join(server.directory, 'data'))).toEqual(before);
});

it('a directory of a newer format is refused untouched', async () => {
  const server = await spoilt([[/^tidemark\.json$/, () => Buffer.from('{"format":2}')]]);
  const before = imprintOf(server.directory);
  expect(await server.start().exited()).toBe(1);
  expect(server.output).toContain('run a newer Tidemark');
  expect(imprintOf(server.directory)).toEqual(before);
});
