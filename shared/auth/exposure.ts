import { BlockList, isIPv6 } from 'node:net';
import type { Logger } from 'pino';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** Whether only this machine can reach a socket that is bound to `hostname`. Undefined is every interface. */
export function isLoopback(hostname = ''): boolean {
  return hostname === 'localhost' || LOOPBACK.check(hostname, isIPv6(hostname) ? 'ipv6' : 'ipv4');
}

/** For a socket that asks nobody who they are. `hostname` is as bound; `details` say which socket it is. */
export function warnIfExposed(log: Logger, hostname: string | undefined, details: object): void {
  if (!isLoopback(hostname)) log.warn(details, 'Listening beyond loopback without authentication');
}
