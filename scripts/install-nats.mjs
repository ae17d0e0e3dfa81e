// Makes sure that there is a nats-server for the tests, unpacking Debian's into .tools if need be. Needs no root.
import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { findNatsServer, NATS_SERVER_MISSING } from '../dist/cli/cluster/nats-server.js';
import { fail, ROOT, run } from './run.mjs';

const TOOLS = join(ROOT, '.tools');
const WORK = join(TOOLS, 'download');

function download() {
  const aptGet = (...args) => run('apt-get', ['-qq', ...args], WORK);
  if (aptGet('download', 'nats-server')) return true;
  // A fresh container has no package lists, and only root may write the system's.
  mkdirSync(join(WORK, 'lists/partial'), { recursive: true });
  const ownLists = ['-o', `Dir::State::Lists=${join(WORK, 'lists')}`, '-o', `Dir::Cache=${WORK}`];
  aptGet(...ownLists, 'update');
  return aptGet(...ownLists, 'download', 'nats-server');
}

function unpack() {
  const archive = readdirSync(WORK).find((name) => name.endsWith('.deb'));
  if (archive === undefined || !run('dpkg-deb', ['--extract', archive, 'root'], WORK)) return;
  const binary = readdirSync(join(WORK, 'root'), { recursive: true }).find((path) => path.endsWith('bin/nats-server'));
  if (binary !== undefined) renameSync(join(WORK, 'root', binary), join(TOOLS, 'nats-server'));
}

if (findNatsServer() === undefined) {
  console.error('Unpacking nats-server into .tools');
  mkdirSync(WORK, { recursive: true });
  if (download()) unpack();
  rmSync(WORK, { recursive: true, force: true });
  if (findNatsServer() === undefined) fail(NATS_SERVER_MISSING);
}
