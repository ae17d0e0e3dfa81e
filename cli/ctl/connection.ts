/** The global flags that say which server to ask, and as whom. */
import { readFile } from 'node:fs/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { messageOf } from '../../shared/errors.ts';
import type { Connection } from './admin-client.ts';
import { parseDurationMs, parseHostPort } from './arguments.ts';
import type { Credentials } from './credentials.ts';

const DEFAULT_BIND = 'localhost:8091';
/** The longest delay that a timer takes. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export interface ConnectionFlags {
  readonly bind?: string;
  readonly bindTls?: boolean;
  readonly k?: true;
  readonly authType?: Credentials['type'];
  readonly user?: string;
  readonly pwd?: string;
  readonly secret?: string;
  readonly config?: string;
  readonly timeout: number;
}

export function defineConnectionFlags(program: Command): void {
  const timeout = new Option('--timeout <duration>', 'how long the server may be silent');
  program
    .option('--bind <host:port>', `a coordinator, or \`tidemark serve\` (default: ${DEFAULT_BIND})`, parseHostPort)
    .option('--bind-tls', 'use HTTPS')
    .option('-k', 'accept any certificate')
    .addOption(new Option('--auth-type <type>', 'how to authenticate').choices(['none', 'basic', 'jwt']))
    .addOption(new Option('--user <name>', 'an admin user, for basic and jwt').env('INFLUX_USERNAME'))
    .addOption(new Option('--pwd <password>', 'the password, for basic').env('INFLUX_PASSWORD'))
    .option('--secret <secret>', "the server's [http] shared-secret, for jwt")
    .option('--config <file>', "a coordinator's settings, as defaults for -bind, -bind-tls and -secret")
    .addOption(timeout.argParser(parseTimeoutMs).default(10_000, '10s'));
}

/** `isUserAmbient` says that `user` comes from the environment. */
export async function connectionOf(given: ConnectionFlags, isUserAmbient = false): Promise<Connection> {
  const flags = { ...(given.config === undefined ? {} : await readDefaults(given.config)), ...given };
  if (flags.k && !flags.bindTls) throw new Error('-k needs -bind-tls');
  const verification = flags.k ? 'unverified' : 'verified';
  return {
    bind: flags.bind ?? DEFAULT_BIND,
    isBindDefault: flags.bind === undefined,
    tls: flags.bindTls ? verification : 'off',
    credentials: credentialsOf(flags, flags.authType ?? impliedAuthType(given, isUserAmbient)),
    timeoutMs: flags.timeout,
  };
}

function parseTimeoutMs(input: string): number {
  const timeoutMs = parseDurationMs(input);
  if (timeoutMs === 0) throw new InvalidArgumentError('expected a duration of at least 1ms');
  return Math.min(timeoutMs, LONGEST_TIMEOUT_MS);
}

function impliedAuthType({ user, pwd, secret }: ConnectionFlags, isUserAmbient: boolean): Credentials['type'] {
  if (secret !== undefined) return 'jwt';
  // Half a login that was exported for another program must not keep this one from a server that needs none.
  if (isUserAmbient && (user === '' || pwd === undefined)) return 'none';
  return user === undefined ? 'none' : 'basic';
}

function credentialsOf({ user, pwd, secret }: ConnectionFlags, type: Credentials['type']): Credentials {
  if (type === 'none') return { type };
  if (type === 'jwt') {
    if (!secret) throw new Error('-auth-type jwt needs -secret');
    return { type, user, secret };
  }
  if (user === undefined || pwd === undefined)
    throw new Error('-auth-type basic needs -user and -pwd, or INFLUX_USERNAME and INFLUX_PASSWORD');
  return { type, user, password: pwd };
}

async function readDefaults(path: string): Promise<Partial<ConnectionFlags>> {
  const { parse } = await import('smol-toml');
  try {
    const http = (parse(await readFile(path, 'utf8')).http ?? {}) as Record<string, unknown>;
    const { 'bind-address': address, 'https-enabled': isTls, 'shared-secret': secret } = http;
    const bind = typeof address === 'string' ? address.replace(/^(0\.0\.0\.0|\[::\]|):/, 'localhost:') : undefined;
    return {
      bind: bind && parseHostPort(bind),
      bindTls: isTls === true,
      secret: typeof secret === 'string' ? secret : undefined,
    };
  } catch (cause) {
    // The rest of a parser's message quotes the file, secrets and all.
    throw new Error(`cannot use ${path}: ${messageOf(cause).split('\n')[0]}`, { cause });
  }
}
