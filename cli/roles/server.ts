import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { warnIfExposed } from '../../shared/auth/exposure.ts';
import { formatAddress, parseAddress } from '../../shared/config/address.ts';
import { openDataDirectory, type Role } from '../../shared/data-directory/data-directory.ts';
import { stackOf } from '../../shared/errors.ts';
import type { Host } from '../../shared/host/host.ts';
import { systemHost } from '../../shared/host/system/host.ts';
import { readLimits, workerThreadsWithin } from '../../shared/host/system/limits.ts';
import { registerRuntimeStatistics } from '../../shared/host/system/runtime-statistics.ts';
import { createRpc } from '../../shared/rpc/endpoint.ts';
import type { Rpc } from '../../shared/rpc/rpc.ts';
import { attempt, StartupError } from '../../shared/startup-error.ts';
import type { Transport } from '../../shared/transport/transport.ts';
import { type Config, type Flags, loadConfig } from '../config.ts';
import { Lifetime } from '../lifetime.ts';
import { VERSION } from '../package.ts';

const WILDCARD_HOSTS: readonly (string | undefined)[] = [undefined, '0.0.0.0', '::'];

/** What every server role has before it starts its own parts. */
export interface ServerProcess {
  readonly role: Role;
  readonly host: Host;
  readonly config: Config;
  /** Absolute, and locked. */
  readonly directory: string;
  readonly lifetime: Lifetime;
}

interface Listener {
  /** Resolves with the address as bound. */
  listen(hostname: string | undefined, port: number): Promise<string | AddressInfo>;
  stop(): Promise<void>;
}

/** Runs a role from its settings to its end. Nothing is logged before it listens, so a start-up error stands alone. */
export async function runServer(
  role: Role,
  flags: Flags,
  start: (server: ServerProcess) => Promise<unknown>,
): Promise<void> {
  const limits = readLimits();
  const { config, strays, ignored } = await loadConfig(role, flags, process.env, limits.memoryBytes);
  if (role !== 'serve' && config.nats.urls.length === 0) {
    throw new StartupError(`"tidemark ${role}" needs --nats URL[,URL]; "tidemark serve" runs without NATS`);
  }
  const workerThreads = workerThreadsWithin(limits);
  const host = systemHost(config.logging, workerThreads);
  const lifetime = new Lifetime();
  logStrayFailures(host);
  registerRuntimeStatistics(host.stats);
  await lifetime.run(async () => {
    // The lock is left for the kernel to release, so that it outlasts the last write of the last thread.
    const { path: directory } = await openDataDirectory(config.data.dir, role);
    await start({ role, host, config, directory, lifetime });
    if (strays.length > 0) host.log.warn({ names: strays.join(',') }, 'Ignored unknown environment variables');
    if (ignored.length > 0) host.log.warn({ names: ignored.join(',') }, 'Ignored settings of InfluxDB');
    host.log.info({ memory_bytes: limits.memoryBytes, worker_threads: workerThreads }, 'Started');
    lifetime.listeners.add(() => host.log.info('Stopping'));
  });
  host.log.info('Stopped');
}

/** Returns `host:port` as other machines reach it. */
export async function listen(
  { role, host, config, directory, lifetime }: ServerProcess,
  listener: Listener,
): Promise<string> {
  const configured = config.http['bind-address'];
  const wanted = parseAddress(configured);
  const bound = await attempt(`listen on ${configured}`, () => listener.listen(wanted.hostname, wanted.port));
  lifetime.listeners.own(listener);
  const actual = typeof bound === 'string' ? parseAddress(bound) : { hostname: bound.address, port: bound.port };
  const address = formatAddress({
    hostname: WILDCARD_HOSTS.includes(wanted.hostname) ? hostname() : wanted.hostname,
    port: actual.port,
  });
  const url = `${config.http['https-enabled'] ? 'https' : 'http'}://${address}`;
  host.log.info({ role, url, data_dir: directory, version: VERSION, pid: process.pid }, 'Listening');
  if (!config.http['auth-enabled']) {
    warnIfExposed(host.log, actual.hostname, { bind_address: configured, remedy: 'set [http] auth-enabled' });
  }
  return address;
}

/** Takes charge of closing `transport`. */
export function startRpc({ host, config, lifetime }: ServerProcess, transport: Transport): Rpc {
  const rpc = createRpc(host, transport, config.nats['cluster-name']);
  lifetime.parts.add(() => {
    rpc.stop();
    return transport.close();
  });
  return rpc;
}

function logStrayFailures({ log }: Host): void {
  // A rejection that nobody awaited has interrupted nothing, whereas an exception may have left state half changed.
  process.on('unhandledRejection', (error) => log.error({ error, stack: stackOf(error) }, 'Background work failed'));
  process.on('uncaughtException', (error) => {
    log.error({ error, stack: stackOf(error) }, 'Crashed');
    process.exit(1);
  });
}
