import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { join } from 'node:path';
import type { ServiceSettings } from '../../node/services/settings.ts';
import { type Address, formatAddress } from '../../shared/config/address.ts';
import { attempt, StartupError } from '../../shared/startup-error.ts';
import { ADMIN_PORT, DATA_PORT } from '../config.ts';
import { TIDEMARK_SCRIPT } from '../package.ts';
import type { MemberPlan } from './member.ts';
import { findNatsServer, NATS_SERVER_MISSING } from './nats-server.ts';

const LOOPBACK = '127.0.0.1';
const NODE_PORT_OFFSETS = [0, 1, 2];
/** With the default address, this puts the coordinator where `tidemark-ctl` looks for it. */
const COORDINATOR_PORT_OFFSET = ADMIN_PORT - DATA_PORT;

export interface ClusterPlan {
  readonly nats: MemberPlan;
  readonly coordinator: MemberPlan;
  readonly nodes: readonly MemberPlan[];
}

/** The nodes take `first` and the two ports after it. NATS takes any free port on loopback. */
export async function planCluster(
  directory: string,
  first: Address,
  configPath: string | undefined,
  scheme: 'http' | 'https',
  services: ServiceSettings,
): Promise<ClusterPlan> {
  const natsServer = findNatsServer();
  if (natsServer === undefined) throw new StartupError(NATS_SERVER_MISSING);
  const following = (offset: number): Address => ({ ...first, port: first.port === 0 ? 0 : first.port + offset });
  const [natsAddress, coordinatorAddress, ...nodeAddresses] = await checkFree([
    { hostname: LOOPBACK, port: 0 },
    ...[COORDINATOR_PORT_OFFSET, ...NODE_PORT_OFFSETS].map(following),
  ]);
  const natsUrl = `nats://${formatAddress(natsAddress)}`;
  const member = (role: string, name: string, address: Address): MemberPlan => ({
    name,
    url: `${scheme}://${formatAddress({ ...address, hostname: address.hostname ?? LOOPBACK })}`,
    command: process.execPath,
    args: [
      ...[TIDEMARK_SCRIPT, role, '--nats', natsUrl, '--http', formatAddress(address)],
      ...['--data-dir', join(directory, name), ...(configPath === undefined ? [] : ['--config', configPath])],
    ],
    logPath: join(directory, `${name}.log`),
  });
  return {
    nats: {
      name: 'nats',
      url: natsUrl,
      command: natsServer,
      args: [
        '--addr',
        LOOPBACK,
        '--port',
        String(natsAddress.port),
        '--jetstream',
        '--store_dir',
        join(directory, 'nats'),
      ],
      logPath: join(directory, 'nats.log'),
    },
    coordinator: member('coordinator', 'coordinator', coordinatorAddress),
    nodes: nodeAddresses.map((address, index) => ({
      ...member('node', `node-${index + 1}`, address),
      environment: index === 0 ? {} : withoutListeners(services),
    })),
  };
}

/** The variables that turn every listener off, for a node that shares its machine with one that has their ports. */
export function withoutListeners(services: ServiceSettings): Record<string, string> {
  const names = (['udp', 'graphite', 'collectd', 'opentsdb'] as const).flatMap((protocol) =>
    services[protocol].map((_, index) => `TIDEMARK_${protocol.toUpperCase()}_${index}_ENABLED`),
  );
  return Object.fromEntries(names.map((name) => [name, 'false']));
}

/** Finds a taken port before anything has started, and turns each port 0 into a free one. */
async function checkFree(addresses: readonly Address[]): Promise<Address[]> {
  const servers: Server[] = [];
  try {
    for (const address of addresses) {
      const server = createServer();
      await attempt(`listen on ${formatAddress(address)}`, () =>
        once(server.listen(address.port, address.hostname), 'listening'),
      );
      servers.push(server);
    }
    return servers.map((server, index) => ({ ...addresses[index], port: (server.address() as AddressInfo).port }));
  } finally {
    for (const server of servers) server.close();
  }
}
