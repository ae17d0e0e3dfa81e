import { resolve } from 'node:path';
import { codeOf, messageOf } from '../../shared/errors.ts';
import { causesOf } from '../causes.ts';
import { printable } from '../ctl/table.ts';
import { LOGIN_ADVICE, withAdvice } from '../export/advice.ts';
import { type Connection, connect, READ_TIMEOUT_MS, urlsIn } from '../export/connect.ts';
import { counted, Progress, type Terminal } from '../export/progress.ts';
import { Checkpoint } from './checkpoint.ts';
import { Definitions } from './definitions.ts';
import type { ImportFlags } from './flags.ts';
import { importFiles } from './from-files.ts';
import { importServer } from './from-server.ts';
import { type Chunks, Input } from './input.ts';
import type { Job, Target } from './job.ts';
import { LineCheck } from './line-check.ts';
import { Sender } from './sender.ts';

const SERVER_FLAGS = ['start', 'end', 'into', 'schemaOnly'] as const;
/** A resumed import may differ in these, which do not decide what is written. */
const INCIDENTAL_FLAGS =
  /^(url|(source)?(username|password)|caCert|insecure|retryFor|resume|state|compare|consistency)$/i;
const SOURCE_LOGIN_ADVICE =
  'give --source-username and --source-password, or set INFLUX_SOURCE_USERNAME and INFLUX_SOURCE_PASSWORD';
const HOST_AND_PORT = /^([\w.-]+|\[[\da-f:]+\]):\d{1,5}\/?$/i;

export interface Streams {
  readonly stdin: Chunks;
  readonly stdout: Terminal;
  readonly stderr: Terminal;
}

/** Returns whether everything was imported. */
export function runImport(sources: readonly string[], flags: ImportFlags, streams: Streams): Promise<boolean> {
  const loginAdviceFor = (url: string): string =>
    !flags.sourceUsername && isAnonymousSource(sources[0], url) ? SOURCE_LOGIN_ADVICE : LOGIN_ADVICE;
  return importAll(sources, flags, streams).catch((error) => Promise.reject(withAdvice(error, loginAdviceFor)));
}

/** Whether `source` names the server at `url`, and no user. */
function isAnonymousSource(source: string, url: string): boolean {
  const bare = (text: string): string => new URL(text).href.replace(/\/+$/, '');
  return urlsIn(source).some((each) => URL.canParse(each) && bare(each) === bare(url));
}

async function importAll(sources: readonly string[], flags: ImportFlags, streams: Streams): Promise<boolean> {
  const progress = new Progress(streams.stderr);
  const check = new LineCheck();
  const print = (text: string): void => {
    progress.clear();
    streams.stdout.write(`${printable(text)}\n`);
  };
  const source = await openSource(sources, flags, streams, progress);
  const target = flags.dryRun ? undefined : await openTarget(flags, check, progress, !Array.isArray(source));
  const checkpoint = await openCheckpoint(source, target, flags, progress);
  const job: Job = { flags, target, checkpoint, check, progress, print };
  try {
    const isWhole = await (Array.isArray(source) ? importFiles(source, job) : importServer(source, job));
    await checkpoint.remove();
    if (Array.isArray(source) || !(flags.dryRun || flags.schemaOnly)) print(summaryOf(job, Array.isArray(source)));
    return isWhole && checkpoint.state.rejected === 0;
  } catch (error) {
    const { stored } = checkpoint.state;
    if (target === undefined || stored === 0) throw error;
    await checkpoint.save();
    const advice = checkpoint.isSaved ? '; add --resume to go on from there' : '';
    throw new Error(`${messageOf(error)} (stopped after ${counted(stored, 'point')}${advice})`, { cause: error });
  } finally {
    progress.clear();
  }
}

async function openSource(
  sources: readonly string[],
  flags: ImportFlags,
  streams: Streams,
  progress: Progress,
): Promise<Connection | Input[]> {
  if (!sources.some((source) => /^https?:\/\//i.test(source))) {
    const misplaced = SERVER_FLAGS.find((flag) => flags[flag] !== undefined)?.replace('Only', '-only');
    if (misplaced !== undefined) throw new Error(`--${misplaced} is for an import from a server's URL`);
    // Only a process that reads it should open standard input.
    const stdin = { [Symbol.asyncIterator]: () => streams.stdin[Symbol.asyncIterator]() };
    return Promise.all(sources.map((path) => openFile(path, stdin)));
  }
  if (sources.length > 1) throw new Error('import from one URL, or from files');
  if (flags.into !== undefined && flags.database === undefined) throw new Error('--into needs --database');
  const credentials = { username: flags.sourceUsername, password: flags.sourcePassword };
  return connect({ ...flags, ...credentials, url: sources[0] }, progress.notify, READ_TIMEOUT_MS);
}

function openFile(path: string, stdin: Chunks): Promise<Input> {
  return Input.open(path, stdin).catch((error) => {
    if (!HOST_AND_PORT.test(path) || !causesOf(error).some((cause) => codeOf(cause) === 'ENOENT')) throw error;
    throw new Error(`${messageOf(error)}; for a server, write http://${path}`, { cause: error });
  });
}

async function openTarget(
  flags: ImportFlags,
  check: LineCheck,
  { notify }: Progress,
  isCopy: boolean,
): Promise<Target> {
  const connection = await connect(flags, notify, isCopy ? READ_TIMEOUT_MS : undefined);
  if (!connection.isTidemark) {
    // The default target is InfluxDB's usual address too, so it may well be the source under another name.
    if (isCopy) throw new Error(`the target, ${connection.url}, is not Tidemark: give Tidemark's address with --url`);
    notify(`The target, ${connection.url}, is not Tidemark.`);
  }
  const definitions = new Definitions(connection.client, flags.replication, notify);
  return { ...connection, definitions, sender: new Sender(connection.client, definitions, check, flags.consistency) };
}

async function openCheckpoint(
  source: Connection | Input[],
  target: Target | undefined,
  flags: ImportFlags,
  { notify }: Progress,
): Promise<Checkpoint> {
  const isPiped = Array.isArray(source) && source.some(({ file }) => file === undefined);
  if (isPiped && flags.resume) throw new Error('--resume needs files: a pipe cannot be read again');
  if (isPiped || target === undefined) return Checkpoint.unsaved();
  if (!Array.isArray(source) && source.url === target.url && (flags.into ?? flags.database) === flags.database) {
    throw new Error(`the source and the target are both ${source.url}: give the target with --url`);
  }
  const job = [
    Array.isArray(source) ? source.map(({ name }) => resolve(name)) : source.url,
    flags.url.replace(/\/\/[^/]*@/g, '//'),
    Object.entries(flags)
      .filter(([name]) => !INCIDENTAL_FLAGS.test(name))
      .sort(([a], [b]) => (a < b ? -1 : 1)),
  ];
  return Checkpoint.open({ job, inputs: Array.isArray(source) ? source.map(({ file }) => file) : [] }, flags, notify);
}

function summaryOf({ checkpoint, target, progress }: Job, isFromFiles: boolean): string {
  const { stored, rejected, expired } = checkpoint.state;
  const points = counted(stored, 'point');
  const parts = [target === undefined ? `Would import ${points}` : `Imported ${points} in ${progress.elapsed}`];
  if (rejected > 0) parts.push(`rejected ${counted(rejected, isFromFiles ? 'line' : 'point')}`);
  if (expired > 0) parts.push(`left out ${counted(expired, 'point')} that had outlived the retention policy`);
  return `${parts.join('; ')}.`;
}
