import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { PACKAGE_ROOT, VERSION } from '../../cli/package.ts';
import { Child } from '../support/child.ts';
import { Client } from '../support/client.ts';
import { freePort } from '../support/ports.ts';
import { Processes } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';

const processes = new Processes();
const clone = join(processes.directory, 'clone');

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd })).stdout;
}

/** Starts a server with `command`, stores a point in a file, reads it back, and stops the server. */
async function expectToServe(name: string, command: string, args: readonly string[]): Promise<void> {
  const address = `127.0.0.1:${await freePort()}`;
  const place = ['--data-dir', join(processes.directory, `${name}-data`), '--http', address];
  const server = processes.adopt(new Child(name, command, [...args, ...place])).start();
  const client = new Client(`http://${address}`);
  try {
    await eventually(async () => !server.isRunning || (await client.request('/ready')).status === 200, 200_000);
    expect(server.isRunning, server.output).toBe(true);
    await client.query('CREATE DATABASE db');
    await client.write('db', 'm v=1 5');
    expect(await client.rows('SELECT v FROM m', 'db')).toEqual([[5, 1]]);
    expect((await client.request('/console/')).text).toContain('<title>Tidemark</title>');
  } finally {
    await server.stop();
  }
  expect(await server.exited()).toBe(0);
  expect(server.output).not.toContain('lvl=error');
}

const PROGRAM = `
import { Client, type Series, startServer } from 'tidemark';
const server = await startServer();
const client = new Client({ url: server.url, database: 'db' });
await client.query('CREATE DATABASE db');
await client.write({ measurement: 'm', fields: { v: 9223372036854775807n }, time: 5n });
const series: Series[] = await client.query('SELECT v FROM m');
console.log(series[0].values.join());
// @ts-expect-error: a point needs fields
await client.write({ measurement: 'm' }).catch(() => undefined);
await client.close();
await server.stop();
`;

/** Compiles a program against the installed declarations, with no others, and runs it to its natural end. */
async function expectToEmbed(directory: string): Promise<void> {
  writeFileSync(join(directory, 'program.mts'), PROGRAM);
  const tsc = join(PACKAGE_ROOT, 'node_modules/.bin/tsc');
  await run(directory, tsc, '--strict', '--module', 'nodenext', '--target', 'es2022', 'program.mts');
  expect(await run(directory, process.execPath, 'program.mjs')).toBe('5,9223372036854775807\n');
}

async function expectToInstall(name: string, source: string): Promise<void> {
  const directory = join(processes.directory, name);
  mkdirSync(directory);
  writeFileSync(join(directory, 'package.json'), '{}');
  await run(directory, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  const bin = join(directory, 'node_modules/.bin');
  expect(await run(directory, join(bin, 'tidemark'), '--version')).toBe(`${VERSION}\n`);
  expect(await run(directory, join(bin, 'tidemark-ctl'), '--help')).toContain('Usage: tidemark-ctl');
  await expectToServe(name, join(bin, 'tidemark'), ['serve']);
}

beforeAll(async () => {
  const listing = await run(PACKAGE_ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  const paths = listing.split('\0').filter((path) => path !== '' && existsSync(join(PACKAGE_ROOT, path)));
  for (const path of paths) cpSync(join(PACKAGE_ROOT, path), join(clone, path));
  await run(clone, 'git', 'init');
  await run(clone, 'git', 'add', '--all');
  await run(
    clone,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    'commit',
    '--quiet',
    '--message',
    'Copy',
  );
});

afterAll(() => processes.dispose());

describe('the project', () => {
  it('runs from a fresh clone with npm start alone', async () => {
    await expectToServe('start', 'npm', ['--prefix', clone, 'start', '--']);
  });

  it('runs when installed from npm pack', async () => {
    await run(clone, 'npm', 'pack');
    const [archive] = readdirSync(clone).filter((name) => name.endsWith('.tgz'));
    await expectToInstall('packed', join(clone, archive));
    await expectToEmbed(join(processes.directory, 'packed'));
  });

  it('runs when installed from a git URL', async () => {
    await expectToInstall('git', `git+file://${clone}`);
  });

  it('ties its lock file to no registry', () => {
    expect(readFileSync(join(clone, 'package-lock.json'), 'utf8')).not.toContain('"resolved"');
  });
});
