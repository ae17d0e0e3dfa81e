import { posix } from 'node:path';
import type { Disk, File } from '../../shared/host/disk.ts';
import {
  DirectoryNode,
  FileNode,
  type Loss,
  MemoryVolume,
  type Place,
  UNLIMITED_BYTES,
  type VolumeNode,
} from './memory-volume.ts';
import { SeededRandom } from './seeded-random.ts';

/** The operations that change a disk. */
export type DiskOperation =
  'create' | 'write' | 'truncate' | 'sync' | 'rename' | 'remove' | 'makeDirectory' | 'syncDirectory';

export function diskError(code: string, path: string): Error {
  return Object.assign(new Error(`${code}: ${path}`), { code });
}

/**
 * One process's access to a file system in memory. After `crash`, it and its open files fail with EIO for ever, and
 * `restart` gives the next process what survived.
 */
export class MemoryDisk implements Disk {
  /** Runs before each change. It may throw to fail it, wait to slow it, or crash the disk. */
  beforeChange: ((operation: DiskOperation, path: string) => void | Promise<void>) | undefined;
  /** How many changes have been tried: the range for `failAt` and `crashAt`. */
  changes = 0;
  isCrashed = false;
  private readonly volume: MemoryVolume;
  private readonly traps: { operation: DiskOperation | 'any'; left: number; spring(path: string): void }[] = [];

  /** `source` decides what a crash tears. */
  constructor(source: SeededRandom | MemoryVolume = new SeededRandom(1)) {
    this.volume = source instanceof MemoryVolume ? source : new MemoryVolume(source);
  }

  /** A write that would take the files beyond this stores what fits, and fails with ENOSPC. */
  setCapacity(capacityBytes = UNLIMITED_BYTES): void {
    this.volume.capacityBytes = capacityBytes;
  }

  /** Fails the `nth` such operation from now, counting from 1. */
  failAt(operation: DiskOperation | 'any', nth: number, code = 'EIO'): void {
    const spring = (path: string): never => {
      throw diskError(code, path);
    };
    this.traps.push({ operation, left: nth, spring });
  }

  /** Crashes just before the `nth` such operation from now, counting from 1. */
  crashAt(operation: DiskOperation | 'any', nth: number, loss: Loss = 'some'): void {
    this.traps.push({ operation, left: nth, spring: () => this.crash(loss) });
  }

  crash(loss: Loss = 'some'): void {
    if (!this.isCrashed) this.volume.crash(loss);
    this.isCrashed = true;
  }

  /** Crashes, if it has not yet, and returns the disk as the next process finds it. */
  restart(loss: Loss = 'some'): MemoryDisk {
    this.crash(loss);
    return new MemoryDisk(this.volume);
  }

  async open(path: string, mode: 'read' | 'update' | 'create'): Promise<File> {
    if (mode === 'create') {
      await this.change('create', path, () => {
        if (this.find(path) === undefined) this.volume.move({ node: new FileNode(), to: this.placeOf(path) });
        else this.file(path).change({ size: 0 });
      });
    }
    return this.handle(path, this.file(path), mode !== 'read');
  }

  async readFile(path: string): Promise<Uint8Array> {
    return this.file(path).current.bytes.slice();
  }

  makeDirectory(path: string): Promise<void> {
    return this.change('makeDirectory', path, () => {
      let directory = this.volume.root;
      for (const name of namesIn(path)) {
        const node = directory.current.get(name) ?? new DirectoryNode();
        if (node instanceof FileNode) throw diskError('EEXIST', path);
        if (!directory.current.has(name)) {
          this.volume.move({ node, to: { directory, name } });
          this.volume.syncDirectory(directory);
        }
        directory = node;
      }
    });
  }

  async list(path: string): Promise<string[]> {
    return [...this.directory(path).current.keys()].sort();
  }

  async stat(path: string): ReturnType<Disk['stat']> {
    const node = this.find(path);
    if (node === undefined) return undefined;
    return { isDirectory: node instanceof DirectoryNode, sizeBytes: node instanceof FileNode ? node.current.size : 0 };
  }

  rename(from: string, to: string): Promise<void> {
    return this.change('rename', from, () => {
      const node = this.find(from);
      const replaced = this.find(to);
      if (node === undefined) throw diskError('ENOENT', from);
      if (replaced instanceof DirectoryNode && replaced.current.size > 0) throw diskError('ENOTEMPTY', to);
      this.volume.move({ node, from: this.placeOf(from), to: this.placeOf(to) });
    });
  }

  remove(path: string): Promise<void> {
    return this.change('remove', path, () => this.unlink(path));
  }

  syncDirectory(path: string): Promise<void> {
    return this.change('syncDirectory', path, () => this.volume.syncDirectory(this.directory(path)));
  }

  async space(path: string): ReturnType<Disk['space']> {
    this.checkAlive(path);
    return { totalBytes: this.volume.capacityBytes, freeBytes: this.freeBytes() };
  }

  private handle(path: string, node: FileNode, isWritable: boolean): File {
    let isOpen = true;
    const use = (isAllowed = true): FileNode => {
      this.checkAlive(path);
      if (!isOpen || !isAllowed) throw diskError('EBADF', path);
      return node;
    };
    const readSync = (into: Uint8Array, position: number): number => {
      const bytes = use().current.bytes.subarray(position, position + into.length);
      into.set(bytes);
      return bytes.length;
    };
    return {
      readSync,
      read: async (into, position) => readSync(into, position),
      write: (parts, position) => this.change('write', path, () => this.write(use(isWritable), parts, position, path)),
      truncate: (size) => this.change('truncate', path, () => use(isWritable).change({ size })),
      size: async () => use().current.size,
      sync: () => this.change('sync', path, () => use().sync()),
      close: async () => {
        isOpen = false;
      },
    };
  }

  private write(node: FileNode, parts: readonly Uint8Array[], position: number, path: string): void {
    const bytes = Buffer.concat(parts);
    const room = Math.max(0, node.current.size + this.freeBytes() - position);
    node.change({ position, bytes: bytes.subarray(0, room) });
    if (bytes.length > room) throw diskError('ENOSPC', path);
  }

  private freeBytes(): number {
    const { capacityBytes } = this.volume;
    return capacityBytes === UNLIMITED_BYTES ? capacityBytes : Math.max(0, capacityBytes - this.volume.usedBytes());
  }

  /** Removes names one by one, so that a crash can leave part of a directory. */
  private unlink(path: string): void {
    const node = this.find(path);
    if (node === undefined) return;
    if (node instanceof DirectoryNode) for (const name of [...node.current.keys()]) this.unlink(posix.join(path, name));
    this.volume.move({ node, from: this.placeOf(path) });
  }

  private async change(operation: DiskOperation, path: string, apply: () => void): Promise<void> {
    this.checkAlive(path);
    this.changes++;
    const sprung = this.traps.filter((trap) => [operation, 'any'].includes(trap.operation) && --trap.left === 0);
    for (const trap of sprung) trap.spring(path);
    await this.beforeChange?.(operation, path);
    this.checkAlive(path);
    apply();
  }

  private checkAlive(path: string): void {
    if (this.isCrashed) throw diskError('EIO', `${path} (the process has crashed)`);
  }

  private find(path: string): VolumeNode | undefined {
    this.checkAlive(path);
    let node: VolumeNode | undefined = this.volume.root;
    for (const name of namesIn(path)) {
      if (node instanceof FileNode) throw diskError('ENOTDIR', path);
      node = node?.current.get(name);
    }
    return node;
  }

  private file(path: string): FileNode {
    const node = this.find(path);
    if (node instanceof FileNode) return node;
    throw diskError(node === undefined ? 'ENOENT' : 'EISDIR', path);
  }

  private directory(path: string): DirectoryNode {
    const node = this.find(path);
    if (node instanceof DirectoryNode) return node;
    throw diskError(node === undefined ? 'ENOENT' : 'ENOTDIR', path);
  }

  private placeOf(path: string): Place {
    return { directory: this.directory(posix.dirname(path)), name: posix.basename(path) };
  }
}

function namesIn(path: string): string[] {
  return posix.resolve('/', path).split('/').filter(Boolean);
}
