// Builds the image and runs test/containers, on the user's Docker engine or else a private one. Arguments go to vitest.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { fail, ROOT } from '../run.mjs';
import { buildOffline, buildOnline } from './images.mjs';
import { findProgram, isEngineUp, startPrivateEngine } from './private-engine.mjs';

const VITEST = [process.execPath, join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--project', 'containers'];

async function runTests(prefix, environment) {
  const [command, ...args] = [...prefix, ...VITEST, ...process.argv.slice(2)];
  const child = spawn(command, args, { cwd: ROOT, env: environment, stdio: 'inherit' });
  // This process stays to clear up.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
  const [status] = await once(child, 'exit');
  process.exitCode = status ?? 1;
}

if (findProgram('docker') === undefined) fail('The container tests need the docker command.');
if (findProgram('kubectl') === undefined) fail('The container tests need kubectl, to render the manifests.');

if (isEngineUp(process.env)) {
  await runTests([], { ...process.env, ...buildOnline(process.env) });
} else {
  console.error('No Docker engine answers. Starting a private one, with base images made of local programs.');
  const { environment, prefix, stop } = await startPrivateEngine().catch(({ message }) =>
    fail(`The container tests need a Docker engine, and ${message}`),
  );
  try {
    await runTests(prefix, { ...environment, ...buildOffline(environment) });
  } finally {
    await stop();
  }
}
