import { chmod } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { readFileIfPresent, writeFileAtomically } from '../host/atomic-file.ts';
import { systemDisk as disk } from '../host/system/disk.ts';
import { attempt, StartupError } from '../startup-error.ts';
import { type Holder, tryLock, type Unlock } from './lock.ts';

const FORMAT_VERSION = 1;
export const MARKER_FILE = 'tidemark.json';
const LOCK_FILE = 'lock';

/** The command that a directory belongs to. */
export type Role = 'serve' | 'node' | 'coordinator' | 'cluster';

export interface DataDirectory {
  /** Absolute. */
  readonly path: string;
  readonly unlock: Unlock;
}

/** Later releases may add to the marker, but must keep `format` readable by this one. */
const markerSchema = z.object({ format: z.int().positive(), role: z.unknown().optional() });

/** Creates the directory if need be, and locks it. One of a newer format or of another role is refused untouched. */
export function openDataDirectory(givenPath: string, role: Role): Promise<DataDirectory> {
  const path = resolve(givenPath);
  return attempt(`use the data directory ${path}`, async () => {
    const status = await disk.stat(path);
    if (status?.isDirectory !== true) await disk.makeDirectory(path);
    await checkMarker(path, role);
    // One that holds other things, such as a home directory, is not ours to close off; nor is a mount of another owner.
    if ((await disk.list(path)).length === 0) await chmod(path, 0o700).catch(() => undefined);
    const unlock = await lock(path, 'owner');
    try {
      // Another process may have come and gone since the first look.
      if (!(await checkMarker(path, role))) await writeMarker(path, role);
      return { path, unlock };
    } catch (error) {
      unlock();
      throw error;
    }
  });
}

/** Keeps servers out of an existing directory of any role, and changes nothing in it. */
export function readDataDirectory(givenPath: string): Promise<DataDirectory> {
  const path = resolve(givenPath);
  return attempt(`read the data directory ${path}`, async () => {
    const names = await disk.list(path);
    if ((await readMarker(path, 'serve')) === undefined) {
      throw new StartupError(`${path} is not a data directory: it has no ${MARKER_FILE}`);
    }
    // A copy may have been made without the lock file.
    return { path, unlock: names.includes(LOCK_FILE) ? await lock(path, 'reader') : () => undefined };
  });
}

async function lock(directory: string, holder: Holder): Promise<Unlock> {
  const path = join(directory, LOCK_FILE);
  const unlock = await tryLock(path, holder);
  if (unlock !== undefined) return unlock;
  const pid = /^\d+/.exec(new TextDecoder().decode(await disk.readFile(path)))?.[0];
  throw new StartupError(`the data directory ${directory} is locked by another process${pid ? ` (pid ${pid})` : ''}`);
}

/** Throws if it is damaged, with `role` in the advice, or of a newer format. */
async function readMarker(directory: string, role: Role): Promise<z.infer<typeof markerSchema> | undefined> {
  const path = join(directory, MARKER_FILE);
  const bytes = await readFileIfPresent(disk, path);
  if (bytes === undefined) return undefined;
  const marker = parseMarker(bytes);
  if (marker === undefined) {
    throw new StartupError(`${path} is damaged: it should read like ${markerText(role).trim()}`);
  }
  if (marker.format > FORMAT_VERSION) {
    throw new StartupError(
      `the data directory ${directory} has format version ${marker.format}, and this release reads up to ${FORMAT_VERSION}: run a newer Tidemark`,
    );
  }
  return marker;
}

/** Whether the directory is already marked for `role`. Throws if its marker forbids this use. */
async function checkMarker(directory: string, role: Role): Promise<boolean> {
  const marker = await readMarker(directory, role);
  if (marker === undefined) return false;
  // A single server grows into a cluster by becoming its first data node. There is no way back.
  if (marker.role === 'serve' && role === 'node') return false;
  if (marker.role !== role) {
    throw new StartupError(
      `the data directory ${directory} belongs to "tidemark ${marker.role}", not to "tidemark ${role}"`,
    );
  }
  return true;
}

function parseMarker(bytes: Uint8Array): z.infer<typeof markerSchema> | undefined {
  try {
    return markerSchema.parse(JSON.parse(new TextDecoder().decode(bytes)));
  } catch {
    return undefined;
  }
}

function writeMarker(directory: string, role: Role): Promise<void> {
  return writeFileAtomically(disk, join(directory, MARKER_FILE), Buffer.from(markerText(role)));
}

function markerText(role: Role): string {
  return `${JSON.stringify({ format: FORMAT_VERSION, role })}\n`;
}
