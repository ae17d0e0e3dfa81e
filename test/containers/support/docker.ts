import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { promisify } from 'node:util';

const LOG_TAIL_LINES = '25';

const execute = promisify(execFile);

export const IMAGE = process.env.TIDEMARK_IMAGE ?? '';
if (IMAGE === '') throw new Error('run these tests with "npm run test:containers", which builds the image');

/** Set where the official image of NATS cannot be pulled. */
export const NATS_STAND_IN = process.env.NATS_IMAGE;

export interface ContainerState {
  readonly Running: boolean;
  readonly OOMKilled: boolean;
  readonly ExitCode: number;
  readonly Health?: { readonly Log: readonly { readonly ExitCode: number; readonly Output: string }[] };
}

/** Its standard output. Rejects with an error that has `code`, `stdout` and `stderr`. */
export async function run(command: string, args: readonly string[], environment = {}): Promise<string> {
  return (await execute(command, args, { env: { ...process.env, ...environment } })).stdout.trim();
}

export function docker(...args: string[]): Promise<string> {
  return run('docker', args);
}

export async function stateOf(container: string): Promise<ContainerState> {
  return JSON.parse(await docker('inspect', '--format', '{{json .State}}', container));
}

export async function logOf(container: string, lines = 'all'): Promise<string> {
  const { stdout, stderr } = await execute('docker', ['logs', '--tail', lines, container]);
  return stdout + stderr;
}

export async function showLastWords(containers: readonly string[]): Promise<void> {
  for (const name of containers) console.error(`--- ${name}\n${await logOf(name, LOG_TAIL_LINES).catch(String)}`);
}

/** A prefix for names, which keeps clear of whatever else the engine runs. */
export function uniqueName(): string {
  return `tidemark-test-${randomBytes(4).toString('hex')}`;
}

/** The stand-in may be Debian's NATS 2.9, which rejects `sync_interval`. */
export function natsConfigToRun(text: string): string {
  return NATS_STAND_IN === undefined ? text : text.replace(/^ *sync_interval: .*\n/m, '');
}
