// The two ways to get the images under test. Each returns the variables that name them to the tests.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { findNatsServer, NATS_SERVER_MISSING } from '../../dist/cli/cluster/nats-server.js';
import { ROOT } from '../run.mjs';
import { findProgram } from './private-engine.mjs';
import { runtimeFiles } from './runtime-files.mjs';

const IMAGE = 'tidemark:test';
const BASE_IMAGE = 'tidemark-base:test';
const NODE = '/usr/bin/node';
/** What the Dockerfile, the deployments and the tests use of the official images of Node.js and NATS. */
const TOOLS = ['sh', 'env', 'mkdir', 'chown', 'chmod', 'flock', 'sleep', 'wget'];
/** A development package is among them, for the build to leave out. */
const BUILD_FILES = ['Dockerfile', 'package-lock.json', 'scripts', 'node_modules/yaml'];

/** As users build it, on the official images. */
export function buildOnline(environment) {
  execFileSync('docker', ['build', '--tag', IMAGE, ROOT], { env: environment, stdio: ['ignore', 2, 2] });
  return { TIDEMARK_IMAGE: IMAGE };
}

/** With no registry: on a base made of this machine's programs, from this checkout's dependencies and dist/. */
export function buildOffline(environment) {
  const pipe = (directory, paths, dockerArguments) =>
    execFileSync('sh', ['-c', `tar --create --hard-dereference "$@" | docker ${dockerArguments}`, 'sh', ...paths], {
      cwd: directory,
      env: environment,
    });
  const root = mkdtempSync(join(tmpdir(), 'tidemark-base-'));
  try {
    layOutBase(root);
    pipe(root, ['.'], `import --change 'ENV PATH=/usr/bin' - ${BASE_IMAGE}`);
  } finally {
    rmSync(root, { recursive: true });
  }
  const buildArguments = `--build-arg NODE_IMAGE=${BASE_IMAGE} --build-arg PREBUILT=true`;
  pipe(ROOT, [...BUILD_FILES, ...runtimeFiles()], `build --quiet --network none ${buildArguments} --tag ${IMAGE} -`);
  return { TIDEMARK_IMAGE: IMAGE, NATS_IMAGE: BASE_IMAGE };
}

function layOutBase(root) {
  const place = (source, path = source) => cpSync(realpathSync(source), join(root, path));
  const natsServer = findNatsServer() ?? missing(NATS_SERVER_MISSING);
  const tools = TOOLS.map((name) => findProgram(name) ?? missing(`The base image needs ${name}.`));
  for (const program of [natsServer, ...tools]) place(program, join('usr/bin', basename(program)));
  // Some builds of Node.js look for their libraries beside the program, so it keeps its path.
  place(process.execPath);
  if (process.execPath !== NODE) symlinkSync(process.execPath, join(root, NODE));
  place(findProgram('sh'), 'bin/sh');
  const addons = execFileSync('find', [...runtimeFiles(), '-name', '*.node'], { cwd: ROOT, encoding: 'utf8' });
  const programs = [process.execPath, natsServer, ...tools];
  const linked = [...programs, ...(addons.match(/.+/g) ?? []).map((path) => join(ROOT, path))];
  for (const library of new Set(linked.flatMap(librariesOf))) place(library);
  mkdirSync(join(root, 'etc'));
  writeFileSync(join(root, 'etc/nsswitch.conf'), 'hosts: files dns\n');
  chmodSync(root, 0o755);
}

/** None for a static program. */
function librariesOf(program) {
  return spawnSync('ldd', [program], { encoding: 'utf8' }).stdout.match(/\/\S+(?= \(0x)/g) ?? [];
}

function missing(message) {
  throw new Error(message);
}
