import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

/**
 * A port is unbound before its server starts and while it restarts. So each of the two test workers has a range of its
 * own, and both lie below that of outgoing connections.
 */
const PORTS_PER_WORKER = 11_000;
const FIRST_PORT = 10_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 2) * PORTS_PER_WORKER;

const given = new Set<number>();

/** The first of `count` consecutive loopback ports that are free. */
export async function freePort(count = 1): Promise<number> {
  for (;;) {
    const first = FIRST_PORT + randomInt(PORTS_PER_WORKER - count);
    const ports = Array.from({ length: count }, (_, offset) => first + offset);
    if (ports.some((port) => given.has(port))) continue;
    for (const port of ports) given.add(port);
    if ((await Promise.all(ports.map(isFree))).every(Boolean)) return first;
  }
}

async function isFree(port: number): Promise<boolean> {
  const server = createServer();
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
    await once(server.close(), 'close');
    return true;
  } catch {
    return false;
  }
}
