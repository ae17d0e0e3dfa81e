import { statSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { readFileIfPresent, writeFileAtomically } from '../../../shared/host/atomic-file.ts';
import type { Disk } from '../../../shared/host/disk.ts';
import { systemDisk } from '../../../shared/host/system/disk.ts';
import { temporaryDirectory } from '../../support/host.ts';
import { MemoryDisk } from '../../support/memory-disk.ts';
import { SeededRandom } from '../../support/seeded-random.ts';

const bytes = (text: string): Uint8Array => Buffer.from(text);

async function textOf(disk: Disk, path: string): Promise<string | undefined> {
  const contents = await readFileIfPresent(disk, path);
  return contents && Buffer.from(contents).toString();
}

describe.each([
  ['the system disk', (): Disk => systemDisk],
  ['the memory disk', (): Disk => new MemoryDisk()],
])('%s', (_name, makeDisk) => {
  it('writes, truncates and reads at positions', async () => {
    const [disk, directory] = [makeDisk(), `${temporaryDirectory()}/a/b`];
    await disk.makeDirectory(directory);
    const file = await disk.open(`${directory}/f`, 'create');
    await file.write([bytes('hello'), bytes(''), bytes(' world')], 0);
    await file.write([], 50);
    await file.truncate(4);
    await file.write([bytes('!')], 6);
    const into = new Uint8Array(10);
    expect([await file.size(), await file.read(into, 2), file.readSync(into, 7)]).toEqual([7, 5, 0]);
    await file.close();
    expect(await textOf(disk, `${directory}/f`)).toBe('hell\0\0!');
  });

  it('lists, renames and removes, and names what is wrong', async () => {
    const [disk, root] = [makeDisk(), temporaryDirectory()];
    await disk.makeDirectory(`${root}/z`);
    await writeFileAtomically(disk, `${root}/z/f`, bytes('x'));
    await disk.rename(`${root}/z/f`, `${root}/a`);
    expect(await disk.list(root)).toEqual(['a', 'z']);
    await expect(disk.open(`${root}/z/f`, 'update')).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(disk.makeDirectory(`${root}/a`)).rejects.toMatchObject({ code: 'EEXIST' });
    await disk.remove(root);
    await disk.remove(root);
    expect(await disk.stat(root)).toBeUndefined();
  });
});

describe('the system disk', () => {
  it('keeps what it creates private', async () => {
    const root = temporaryDirectory();
    await systemDisk.makeDirectory(`${root}/a/b`);
    await writeFileAtomically(systemDisk, `${root}/a/f`, bytes('x'));
    expect(['a', 'a/b', 'a/f'].map((path) => statSync(`${root}/${path}`).mode & 0o777)).toEqual([0o700, 0o700, 0o600]);
  });
});

describe('a crash of the memory disk', () => {
  it('keeps what was synced, and may lose, tear or keep the rest', async () => {
    const outcomes = new Set<string | undefined>();
    for (let seed = 0; seed < 100; seed++) {
      const disk = new MemoryDisk(new SeededRandom(seed));
      const file = await disk.open('/f', 'create');
      await file.write([bytes('a')], 0);
      await file.sync();
      await file.write([bytes('bc')], 1);
      outcomes.add(await textOf(disk.restart(), '/f'));
      await expect(file.sync()).rejects.toMatchObject({ code: 'EIO' });
    }
    expect(outcomes).toEqual(new Set([undefined, 'a', 'ab', 'abc', 'ab\0', 'a\0\0']));
  });
});

describe('an atomic write', () => {
  it('leaves the old contents or the new after a crash, and the new once it has returned', async () => {
    for (let seed = 0; seed < 120; seed++) {
      const disk = new MemoryDisk(new SeededRandom(seed));
      await writeFileAtomically(disk, '/f', bytes('old'));
      disk.crashAt('any', 1 + (seed % 6));
      const allowed = await writeFileAtomically(disk, '/f', bytes('new')).then(
        () => ['new'],
        () => ['old', 'new'],
      );
      expect(allowed).toContain(await textOf(disk.restart(), '/f'));
    }
  });

  it('leaves nothing behind on a full disk', async () => {
    const disk = new MemoryDisk();
    disk.setCapacity(5);
    await writeFileAtomically(disk, '/f', bytes('old'));
    await expect(writeFileAtomically(disk, '/f', bytes('new'))).rejects.toMatchObject({ code: 'ENOSPC' });
    expect([await disk.list('/'), await textOf(disk, '/f')]).toEqual([['f'], 'old']);
  });
});
