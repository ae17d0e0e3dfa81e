import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { type ExportFlags, runExport } from '../../../cli/export/export.ts';
import type { ImportFlags } from '../../../cli/import/flags.ts';
import { runImport } from '../../../cli/import/import.ts';
import { accept, refuse, scriptedServer } from '../../client/support.ts';
import { temporaryDirectory } from '../../support/host.ts';

export type Flags = Partial<ImportFlags> & { readonly url: string };

export interface Outcome {
  readonly isWhole: boolean;
  readonly output: string;
  readonly errors: string;
}

export function fileOf(content: string | Uint8Array, name = 'data'): string {
  const path = join(temporaryDirectory(), name);
  writeFileSync(path, content);
  return path;
}

/** Runs `tidemark import` in this process. */
export async function importing(sources: string | string[], flags: Flags, stdin: Buffer[] = []): Promise<Outcome> {
  const texts = { output: '', errors: '' };
  const to = (name: keyof typeof texts) => ({ write: (text: string) => (texts[name] += text) });
  const all = { retryFor: '0', compare: true, state: join(temporaryDirectory(), 'state'), ...flags };
  const streams = { stdin: Readable.from(stdin), stdout: to('output'), stderr: to('errors') };
  return { isWhole: await runImport([sources].flat(), all, streams), ...texts };
}

export async function exporting(flags: Partial<ExportFlags> & { readonly url: string }): Promise<Outcome> {
  const texts = { output: '', errors: '' };
  const stdout = new Writable({
    write(chunk, _, done) {
      texts.output += chunk;
      done();
    },
  });
  const isWhole = await runExport({ retryFor: '0', ...flags }, stdout, { write: (text) => (texts.errors += text) });
  return { isWhole, ...texts };
}

/** Imports into a server that takes any write, and returns what it was sent. */
export async function sentFor(
  content: string | Uint8Array,
  flags: Partial<ImportFlags> = {},
  name = 'm',
): Promise<Outcome & { sent: string }> {
  const { url, seen } = await scriptedServer((response, { request }) =>
    request.url?.startsWith('/query') ? refuse(response, 403, 'may only write') : accept(response),
  );
  const path = fileOf(content, name);
  const outcome = await importing(path, { url, database: 'db', ...flags });
  const writes = seen.filter(({ request }) => request.url?.startsWith('/write'));
  return { ...outcome, errors: outcome.errors.replaceAll(path, name), sent: writes.map(({ body }) => body).join('') };
}

export function rejectedLines({ errors }: Outcome): string[] {
  return errors.match(/(?<=^\S+:)[\d-]+(?=: )/gm) ?? [];
}

export function windows1252(text: string): Buffer {
  return Buffer.from(text.replaceAll('€', '\x80'), 'latin1');
}
