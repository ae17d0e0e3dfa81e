/** The files that a collectd listener reads. */
import { join } from 'node:path';
import type { Disk } from '../../../../shared/host/disk.ts';
import { attempt, StartupError } from '../../../../shared/startup-error.ts';

/** The names of the values of each type. */
export type TypesDb = ReadonlyMap<string, readonly string[]>;

const DATA_SOURCE = /^([^:]+):(?:absolute|counter|derive|gauge):[^:]+:[^:]+$/i;

/** A directory is read whole, by name, and a later definition replaces an earlier one. */
export async function readTypesDb(disk: Disk, path: string): Promise<TypesDb> {
  const texts = await attempt(`read typesdb ${path}`, () => readTexts(disk, path));
  const types = new Map<string, readonly string[]>();
  for (const line of texts.flatMap(linesOf)) {
    const [type, ...sources] = line.split(/[\s,]+/).filter((word) => word !== '');
    const names = sources.flatMap((source) => DATA_SOURCE.exec(source)?.[1] ?? []);
    if (names.length > 0 && names.length === sources.length) types.set(type, names);
  }
  if (types.size === 0) throw new StartupError(`typesdb ${path} defines no types`);
  return types;
}

/** By user. */
export async function readPasswords(disk: Disk, path: string): Promise<Map<string, string>> {
  const passwords = new Map<string, string>();
  for (const line of linesOf(new TextDecoder().decode(await disk.readFile(path)))) {
    const colon = line.indexOf(':');
    if (colon > 0 && colon < line.length - 1) passwords.set(line.slice(0, colon).trim(), line.slice(colon + 1).trim());
  }
  return passwords;
}

async function readTexts(disk: Disk, path: string): Promise<string[]> {
  if (!(await disk.stat(path))?.isDirectory) return [new TextDecoder().decode(await disk.readFile(path))];
  const texts: string[] = [];
  for (const name of await disk.list(path)) texts.push(...(await readTexts(disk, join(path, name))));
  return texts;
}

function linesOf(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => !line.startsWith('#'));
}
