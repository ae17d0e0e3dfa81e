import { dirname } from 'node:path';
import type { Disk } from './disk.ts';

/** Marks a file that is still being written. One found at start-up is left from a crash and may be removed. */
export const TEMPORARY_SUFFIX = '.tmp';

/**
 * Durably replaces the file at `path`. After a crash or a failure it holds the old contents or the new, never a mix.
 * Two writes to one path must not overlap.
 */
export async function writeFileAtomically(
  disk: Disk,
  path: string,
  contents: Uint8Array | readonly Uint8Array[],
): Promise<void> {
  const temporaryPath = path + TEMPORARY_SUFFIX;
  try {
    const file = await disk.open(temporaryPath, 'create');
    try {
      await file.write(contents instanceof Uint8Array ? [contents] : contents, 0);
      await file.sync();
    } finally {
      await file.close();
    }
    await disk.rename(temporaryPath, path);
  } catch (error) {
    await disk.remove(temporaryPath).catch(() => undefined);
    throw error;
  }
  await disk.syncDirectory(dirname(path));
}

/** Undefined if there is no such file. */
export async function readFileIfPresent(disk: Disk, path: string): Promise<Uint8Array | undefined> {
  return (await disk.stat(path)) === undefined ? undefined : disk.readFile(path);
}
