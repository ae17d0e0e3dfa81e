// A Docker engine for a machine that runs none. It has namespaces of its own, so its bridges, firewall rules and mounts
// never touch the machine's, and go when it does. It has no network beyond them.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

const START_TIMEOUT_MS = 120_000;
const POLL_MS = 250;
const NAMESPACES = ['--net', '--mount', '--pid', '--mount-proc', '--fork', '--kill-child'];
/**
 * Images are kept in memory, which is much quicker. Volumes are not, as they would count against a container's limit.
 * The engine stops when standard input closes, which it does however this process ends.
 */
const SUPERVISOR = `
  set -e
  ip link set lo up
  mkdir data volumes && mount -t tmpfs tmpfs data
  mkdir data/volumes && mount --bind volumes data/volumes
  dockerd --config-file "$PWD/daemon.json" & engine=$!
  exec 3<&0
  (read -r _ <&3 || kill $engine) &
  wait $engine`;

export function findProgram(name) {
  return spawnSync('sh', ['-c', 'command -v "$0"', name], { encoding: 'utf8' }).stdout?.trim() || undefined;
}

export function isEngineUp(environment) {
  return spawnSync('docker', ['version'], { env: environment, stdio: 'ignore' }).status === 0;
}

/** Resolves with the `environment` and the command `prefix` that reach the engine, and a function to `stop` it. */
export async function startPrivateEngine() {
  if (process.platform !== 'linux' || process.getuid() !== 0) throw new Error('a private one needs root on Linux');
  const missing = ['dockerd', 'ip', 'unshare', 'nsenter'].filter((name) => findProgram(name) === undefined);
  if (missing.length > 0) throw new Error(`a private one needs ${missing.join(', ')}`);

  const directory = mkdtempSync(join(tmpdir(), 'tidemark-engine-'));
  const host = `unix://${directory}/docker.sock`;
  const log = openSync(join(directory, 'log'), 'a');
  configure(directory, host);
  const child = spawn('unshare', [...NAMESPACES, 'sh', '-c', SUPERVISOR], {
    cwd: directory,
    stdio: ['pipe', log, log],
    detached: true,
  });
  const exited = once(child, 'exit');
  const stop = async () => {
    child.stdin.destroy();
    await exited;
    rmSync(directory, { recursive: true, force: true });
  };
  const environment = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('DOCKER_'))),
    DOCKER_HOST: host,
    // The client may lack buildx, and the reaper's image cannot be pulled.
    DOCKER_BUILDKIT: '0',
    TESTCONTAINERS_RYUK_DISABLED: 'true',
    TESTCONTAINERS_HOST_OVERRIDE: '127.0.0.1',
  };
  const deadlineMs = performance.now() + START_TIMEOUT_MS;
  while (!isEngineUp(environment)) {
    if (child.exitCode !== null || performance.now() > deadlineMs) {
      const lastWords = readFileSync(join(directory, 'log'), 'utf8').slice(-2000);
      await stop();
      throw new Error(`a private one did not start:\n${lastWords}`);
    }
    await setTimeout(POLL_MS);
  }
  return { environment, prefix: ['nsenter', `--net=/proc/${child.pid}/ns/net`], stop };
}

function configure(directory, host) {
  const settings = {
    hosts: [host],
    'data-root': join(directory, 'data'),
    'exec-root': join(directory, 'run'),
    pidfile: join(directory, 'pid'),
    // Each container then gets a process's share of a busy machine, rather than all of them one share together.
    'cgroup-parent': '/',
    'exec-opts': ['native.cgroupdriver=cgroupfs'],
    // A name that no container has fails at once, rather than being asked of the machine's resolver.
    dns: ['127.0.0.1'],
  };
  writeFileSync(join(directory, 'daemon.json'), JSON.stringify(settings));
}
