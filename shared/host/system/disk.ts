import { readSync } from 'node:fs';
import { type FileHandle, mkdir, open, readdir, readFile, rename, rm, stat, statfs } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { codeOf } from '../../errors.ts';
import type { Disk, File } from '../disk.ts';

const OPEN_FLAGS = { read: 'r', update: 'r+', create: 'w+' } as const;

export const systemDisk: Disk = {
  open: async (path, mode) => new SystemFile(await open(path, OPEN_FLAGS[mode], 0o600)),
  readFile: (path) => readFile(path),
  makeDirectory: (path) => makeDirectory(resolve(path)),
  list: async (path) => (await readdir(path)).sort(),
  rename: (from, to) => rename(from, to),
  remove: (path) => rm(path, { recursive: true, force: true }),
  syncDirectory,

  async stat(path) {
    try {
      const status = await stat(path);
      return { isDirectory: status.isDirectory(), sizeBytes: status.size };
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    }
  },

  async space(path) {
    const { blocks, bavail, bsize } = await statfs(path);
    return { totalBytes: blocks * bsize, freeBytes: bavail * bsize };
  },
};

async function makeDirectory(path: string): Promise<void> {
  const parent = dirname(path);
  if ((await systemDisk.stat(parent)) === undefined) await makeDirectory(parent);
  try {
    await mkdir(path, 0o700);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST' || !(await stat(path)).isDirectory()) throw error;
  }
  // Whoever made it may not have synced yet, so this is needed even if the directory was there.
  await syncDirectory(parent);
}

async function syncDirectory(path: string): Promise<void> {
  const handle = await open(path, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

class SystemFile implements File {
  constructor(private readonly handle: FileHandle) {}

  async read(into: Uint8Array, position: number): Promise<number> {
    let filled = 0;
    while (filled < into.length) {
      const { bytesRead } = await this.handle.read(into, filled, into.length - filled, position + filled);
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return filled;
  }

  readSync(into: Uint8Array, position: number): number {
    let filled = 0;
    while (filled < into.length) {
      const bytesRead = readSync(this.handle.fd, into, filled, into.length - filled, position + filled);
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return filled;
  }

  async write(parts: readonly Uint8Array[], position: number): Promise<void> {
    let written = 0;
    // A disk that is filling up takes part of a write, and names the error only at the next.
    for (let rest = skipBytes(parts, 0); rest.length > 0; rest = skipBytes(parts, written)) {
      written += (await this.handle.writev(rest, position + written)).bytesWritten;
    }
  }

  truncate(sizeBytes: number): Promise<void> {
    return this.handle.truncate(sizeBytes);
  }

  async size(): Promise<number> {
    return (await this.handle.stat()).size;
  }

  sync(): Promise<void> {
    return this.handle.datasync();
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}

function skipBytes(parts: readonly Uint8Array[], count: number): Uint8Array[] {
  const rest: Uint8Array[] = [];
  let left = count;
  for (const part of parts) {
    if (left < part.length) rest.push(left === 0 ? part : part.subarray(left));
    left = Math.max(0, left - part.length);
  }
  return rest;
}
