import { createHash } from 'node:crypto';
import { cpSync, lstatSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { Inspector } from '../../../cli/inspect/actions.ts';
import { temporaryDirectory, testHost } from '../../support/host.ts';

/** Runs one subcommand in this process. */
export async function inspect(action: keyof Inspector, path: string, flags = {}) {
  const texts = { output: '', errors: '' };
  const streamTo = (name) =>
    new Writable({
      write(chunk, _, done) {
        texts[name] += chunk;
        done();
      },
    });
  const isSound = await new Inspector(testHost(), streamTo('output'), streamTo('errors'))[action](path, flags);
  return { isSound, ...texts };
}

export function namesIn(directory: string): string[] {
  return readdirSync(directory, { recursive: true, encoding: 'utf8' }).sort();
}

/** The relative path of the first file that matches. */
export function find(directory: string, pattern: RegExp): string {
  const name = namesIn(directory).find((each) => pattern.test(each));
  if (name === undefined) throw new Error(`nothing in ${directory} matches ${pattern}`);
  return name;
}

/** Changes if anything in the directory is created, removed or written to. */
export function imprintOf(directory: string): string[] {
  return ['.', ...namesIn(directory)].map((name) => {
    const status = lstatSync(join(directory, name));
    const bytes = status.isFile() ? readFileSync(join(directory, name)) : '';
    return `${name} ${status.mode} ${status.mtimeMs} ${createHash('sha256').update(bytes).digest('hex')}`;
  });
}

export function spoil(path: string, damage: (bytes: Buffer) => Buffer): void {
  writeFileSync(path, damage(readFileSync(path)));
}

/** Removed when the current test ends. */
export function copyOf(directory: string): string {
  const copy = temporaryDirectory();
  cpSync(directory, copy, { recursive: true });
  return copy;
}
