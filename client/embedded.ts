import { mkdtemp, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';

export interface ServerOptions {
  /** By default a temporary directory, which `stop` removes. */
  readonly dataDir?: string;
  /** `HOST:PORT`. By default `[http] bind-address` of `settings`, or else a free port on 127.0.0.1. */
  readonly http?: string;
  /** Sections and keys as in the TOML file. */
  readonly settings?: Readonly<Record<string, unknown>>;
}

export interface EmbeddedServer {
  readonly url: string;
  readonly dataDir: string;
  /** Drains, flushes and frees the port and the directory. Rejects if the server has failed. */
  stop(): Promise<void>;
}

export type ThreadReport = { readonly url: string } | { readonly failure: string };

/**
 * Runs `tidemark serve` on a thread of this process, and resolves once it takes writes and queries. It reads no
 * environment variable, handles no signal and logs only errors. It keeps the process alive until it is stopped.
 */
export async function startServer(options: ServerOptions = {}): Promise<EmbeddedServer> {
  const dataDir = options.dataDir ?? (await mkdtemp(join(tmpdir(), 'tidemark-')));
  const thread = new Worker(createRequire(import.meta.url).resolve('#embedded-thread'), {
    workerData: { ...options, dataDir },
    env: { PATH: process.env.PATH },
    // The program's own flags, such as a loader or --input-type, need not suit this thread or those that it starts.
    execArgv: [],
  });
  let failure: Error | undefined;
  thread.on('error', (error: Error) => {
    failure = error;
  });
  const ended = new Promise<number>((resolve) => thread.on('exit', resolve)).then(async (status) => {
    if (status !== 0) failure ??= new Error('the server crashed; its log is on standard error');
    if (options.dataDir === undefined) await rm(dataDir, { recursive: true, force: true });
  });
  const started = new Promise<string>((resolve) => {
    thread.on('message', (report: ThreadReport) => {
      if ('url' in report) resolve(report.url);
      else failure = new Error(report.failure);
    });
  });
  const url = await Promise.race([started, ended]);
  if (url === undefined) throw failure;
  const stop = async (): Promise<void> => {
    thread.postMessage('stop');
    await ended;
    if (failure !== undefined) throw failure;
  };
  return { url, dataDir, stop };
}
