import { setMaxListeners } from 'node:events';
import { basename } from 'node:path';
import type { ClientOptions, WriteOptions } from '../../client/options.ts';
import { attempt } from '../../shared/startup-error.ts';
import { MILLISECOND, parseDuration } from '../../shared/time/duration.ts';
import { line, printable } from '../ctl/table.ts';
import { LOGIN_ADVICE, withAdvice } from '../export/advice.ts';
import { transportOf, urlsIn } from '../export/connect.ts';
import type { ConnectionFlags } from '../export/flags.ts';
import { Progress } from '../export/progress.ts';
import type { Streams } from '../import/import.ts';
import { Input } from '../import/input.ts';
import { parseScript } from './parse.ts';
import { checkInsert, describe } from './plan.ts';
import { readScript } from './read.ts';
import { formatReport, type Report } from './report.ts';
import { Runner } from './runner.ts';
import { ScriptError } from './scanner.ts';
import type { Statement } from './script.ts';
import { DEFAULT_SETTINGS, type Settings, urlOf } from './settings.ts';
import { storeReport } from './store.ts';
import { Target } from './target.ts';

export interface StressFlags extends Omit<ConnectionFlags, 'url'>, Pick<WriteOptions, 'consistency'> {
  /** In place of the file's `Addresses` and `SSL`. */
  readonly url?: string;
  readonly timeout: string;
  readonly encoding?: string;
  readonly dryRun?: boolean;
  readonly json?: boolean;
  readonly store?: boolean;
  readonly storeUrl?: string;
}

/** Returns whether every request was made and succeeded. If `signal` aborts, it reports on what has run. */
export async function runStress(
  path: string,
  flags: StressFlags,
  streams: Streams,
  signal: AbortSignal,
): Promise<boolean> {
  const progress = new Progress(streams.stderr);
  const input = await Input.open(path, streams.stdin);
  const statements = await load(input, flags.encoding, progress);
  if (flags.dryRun) {
    streams.stdout.write(statements.flatMap(describe).map(line).join(''));
    return true;
  }
  const timeoutMs = Number((parseDuration(flags.timeout) ?? 0n) / MILLISECOND);
  const transport = { ...(await transportOf(flags, progress.notify)), timeoutMs };
  const optionsOf = (settings: Settings): ClientOptions => ({ ...transport, ...serverOf(settings, flags) });
  const report = await measure(statements, { file: input.name, flags, progress, signal, optionsOf });
  streams.stdout.write(flags.json ? `${JSON.stringify(report, undefined, 2)}\n` : formatReport(report));
  if (flags.store || flags.storeUrl !== undefined) {
    const { settings = DEFAULT_SETTINGS } = statements.findLast((each) => each.kind !== 'wait') ?? {};
    const options = flags.storeUrl === undefined ? optionsOf(settings) : { ...transport, url: flags.storeUrl };
    const named = { ...report, file: basename(report.file) };
    const loginAdvice = flags.storeUrl === undefined ? LOGIN_ADVICE : 'put user:password@ in --store-url';
    await attempt('store the results', () => storeReport(named, { ...options, retryForMs: 0 })).catch((error) =>
      Promise.reject(withAdvice(error, () => loginAdvice)),
    );
  }
  return report.isComplete;
}

/** Finds every fault that it can before anything is sent. */
async function load(input: Input, encoding: string | undefined, { notify }: Progress): Promise<Statement[]> {
  try {
    let isGuessed = false;
    const text = await readScript(input, encoding, () => {
      isGuessed = true;
    });
    if (isGuessed) notify(`${input.name} is not UTF-8, and is read as Windows-1252; --encoding names another`);
    const statements = parseScript(text);
    if (statements.every(({ kind }) => kind === 'wait')) throw new Error(`${input.name} has nothing to run`);
    for (const each of statements) {
      if (each.kind === 'insert') checkInsert(each, (warning) => notify(`${input.name}:${each.line}: ${warning}`));
    }
    return statements;
  } catch (error) {
    throw error instanceof ScriptError
      ? new Error(printable(`${input.name}:${error.message}`), { cause: error })
      : error;
  }
}

/** Flags win, so that a file can be pointed at another server unchanged. */
function serverOf({ addresses, isSecure, username, password }: Settings, flags: StressFlags): ClientOptions {
  return {
    url: flags.url === undefined ? addresses.map((address) => urlOf(address, isSecure)) : urlsIn(flags.url),
    username: flags.username ?? username,
    password: flags.password ?? password,
  };
}

interface Setup {
  readonly file: string;
  readonly flags: StressFlags;
  readonly progress: Progress;
  readonly signal: AbortSignal;
  optionsOf(settings: Settings): ClientOptions;
}

async function measure(statements: readonly Statement[], setup: Setup): Promise<Report> {
  const { file, flags, progress, signal } = setup;
  const targets = new Map<string, Target>();
  const connect = (settings: Settings): Target => {
    const key = JSON.stringify(serverOf(settings, flags));
    const target = targets.get(key) ?? new Target(setup.optionsOf(settings), signal);
    targets.set(key, target);
    return target;
  };
  // Every request in flight listens to it.
  setMaxListeners(0, signal);
  const [startedAt, startMs] = [new Date().toISOString(), performance.now()];
  try {
    const runner = new Runner({ file, consistency: flags.consistency, progress, signal, connect });
    const results = await runner.runAll(statements);
    const isComplete = !signal.aborted && results.every(({ failures, skipped }) => failures + skipped === 0);
    return {
      file,
      startedAt,
      seconds: Math.round(performance.now() - startMs) / 1000,
      isComplete,
      statements: results,
    };
  } finally {
    progress.clear();
    for (const target of targets.values()) target.close();
  }
}
