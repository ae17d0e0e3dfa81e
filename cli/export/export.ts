import { createWriteStream } from 'node:fs';
import { readlink, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { codeOf } from '../../shared/errors.ts';
import { attempt } from '../../shared/startup-error.ts';
import { withAdvice } from './advice.ts';
import { chooseDatabases, continuousQueriesOf } from './catalog.ts';
import { type Connection, connect, READ_TIMEOUT_MS } from './connect.ts';
import { type ConnectionFlags, rangeOf, type SelectionFlags } from './flags.ts';
import { counted, Progress, type Terminal } from './progress.ts';
import { Source } from './source.ts';
import { contextOf, statementsOf } from './statements.ts';

export interface ExportFlags extends ConnectionFlags, SelectionFlags {
  readonly out?: string;
  readonly compress?: boolean;
  readonly lponly?: boolean;
}

/** Returns whether every point could be written out. */
export function runExport(flags: ExportFlags, output: NodeJS.WritableStream, errors: Terminal): Promise<boolean> {
  return exportAll(flags, output, errors).catch((error) => Promise.reject(withAdvice(error)));
}

async function exportAll(flags: ExportFlags, output: NodeJS.WritableStream, errors: Terminal): Promise<boolean> {
  const progress = new Progress(errors);
  const connection = await connect(flags, progress.notify, READ_TIMEOUT_MS);
  const source = new Source(connection, progress.notify);
  const texts = textsOf(connection, source, flags, progress);
  const { out, compress = /\.gz$/i.test(out ?? '') } = flags;
  const write = (stream: NodeJS.WritableStream): Promise<void> =>
    compress ? pipeline(texts, createGzip(), stream) : pipeline(texts, stream);
  try {
    await (out === undefined || out === '-' ? write(output) : writeWhole(out, write));
  } catch (error) {
    // Whoever reads the output has left, as `head` does.
    if (codeOf(error) === 'EPIPE') return true;
    throw error;
  } finally {
    progress.clear();
    await connection.client.close();
  }
  progress.notify(`Exported ${counted(progress.points, 'point')} in ${progress.elapsed}.`);
  return !source.hasOmissions;
}

async function* textsOf(
  { client }: Connection,
  source: Source,
  flags: ExportFlags,
  progress: Progress,
): AsyncGenerator<string> {
  const range = rangeOf(flags);
  const databases = await chooseDatabases(client, flags);
  if (!flags.lponly) {
    const statements = databases.flatMap(statementsOf);
    for (const { name } of databases) {
      for (const query of await continuousQueriesOf(client, name, flags)) statements.push(`${query}\n`);
    }
    yield `# DDL\n${statements.join('')}# DML\n`;
  }
  for (const { name: database, policies } of databases) {
    for (const { name: policy } of policies) {
      if (!flags.lponly) yield contextOf(database, policy);
      progress.begin(`${database}.${policy}`);
      for await (const slice of source.slices({ database, policy }, range)) {
        for await (const lines of source.lines(slice)) {
          yield lines.join('');
          progress.advance(lines.length);
        }
        progress.share += slice.share;
      }
    }
  }
}

/** A file gets its name only once it is complete, so that a failure leaves nothing that passes for an export. */
async function writeWhole(path: string, write: (stream: NodeJS.WritableStream) => Promise<void>): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isFile() === false) return attempt(`export to ${path}`, () => write(createWriteStream(path)));
  // Renaming onto a symbolic link would replace the link, and leave its file as it was.
  const file = existing === undefined ? await followLinks(path) : await realpath(path);
  const partial = `${file}.partial`;
  try {
    await attempt(`export to ${path}`, () => write(createWriteStream(partial, { flush: true, mode: existing?.mode })));
    await rename(partial, file);
  } finally {
    await rm(partial, { force: true });
  }
}

/** Where a link leads that leads to no file yet. */
async function followLinks(path: string, hopsLeft = 40): Promise<string> {
  const target = await readlink(path).catch(() => undefined);
  if (target === undefined) return path;
  if (hopsLeft === 0) throw new Error(`cannot export to ${path}: its symbolic links form a loop`);
  return followLinks(resolve(await realpath(dirname(path)), target), hopsLeft - 1);
}
