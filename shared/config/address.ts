import { z } from 'zod';

export interface Address {
  /** Undefined for every interface. */
  readonly hostname: string | undefined;
  readonly port: number;
}

const ADDRESS = /^(?:\[([0-9a-f:.%\w]+)\]|([\w.-]*)):(\d{1,5})$/i;

/** Reads `host:port`, `[::1]:port` or `:port`, which `bindAddress` has checked. */
export function parseAddress(text: string): Address {
  const [, ipv6, name, port] = ADDRESS.exec(text) ?? [];
  return { hostname: ipv6 || name || undefined, port: Number(port) };
}

export function formatAddress({ hostname = '', port }: Address): string {
  return `${hostname.includes(':') ? `[${hostname}]` : hostname}:${port}`;
}

export function bindAddress(fallback: string): z.ZodType<string> {
  const error = ({ input }: { input: unknown }): string =>
    `expected HOST:PORT such as "${fallback}", found ${JSON.stringify(input)}`;
  return z
    .string({ error })
    .refine((text) => parseAddress(text).port <= 0xffff, { error })
    .default(fallback);
}
