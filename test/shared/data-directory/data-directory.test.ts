import { chmodSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openDataDirectory } from '../../../shared/data-directory/data-directory.ts';
import { temporaryDirectory } from '../../support/host.ts';

const modeOf = (path: string): number => statSync(path).mode & 0o777;

describe('a data directory', () => {
  it('is created private, and has one user at a time', async () => {
    const path = join(temporaryDirectory(), 'a', 'b');
    const directory = await openDataDirectory(path, 'node');
    expect(modeOf(path)).toBe(0o700);
    await expect(openDataDirectory(path, 'node')).rejects.toThrow(
      `${path} is locked by another process (pid ${process.pid})`,
    );
    directory.unlock();
    (await openDataDirectory(path, 'node')).unlock();
  });

  it('is made private only if it was empty', async () => {
    const [empty, used] = [temporaryDirectory(), temporaryDirectory()];
    writeFileSync(join(used, 'notes'), '');
    for (const path of [empty, used]) {
      chmodSync(path, 0o755);
      (await openDataDirectory(path, 'serve')).unlock();
    }
    expect([modeOf(empty), modeOf(used)]).toEqual([0o700, 0o755]);
  });

  it.each([
    ['a newer format', '{"format":2,"owner":"x"}', 'has format version 2, and this release reads up to 1'],
    ['another role', '{"format":1,"role":"coordinator"}', 'belongs to "tidemark coordinator", not to "tidemark node"'],
    ['a damaged marker', '{"form', 'tidemark.json is damaged'],
  ])('with %s is refused untouched', async (_name, marker, message) => {
    const path = temporaryDirectory();
    writeFileSync(join(path, 'tidemark.json'), marker);
    await expect(openDataDirectory(path, 'node')).rejects.toThrow(message);
    expect(readdirSync(path)).toEqual(['tidemark.json']);
  });

  it('passes from a single server to a data node, and not back', async () => {
    const path = temporaryDirectory();
    (await openDataDirectory(path, 'serve')).unlock();
    (await openDataDirectory(path, 'node')).unlock();
    await expect(openDataDirectory(path, 'serve')).rejects.toThrow('belongs to "tidemark node"');
  });

  it('cannot be a file, or lie under one', async () => {
    const file = join(temporaryDirectory(), 'file');
    writeFileSync(file, '');
    await expect(openDataDirectory(file, 'node')).rejects.toThrow(
      `cannot use the data directory ${file}: it is not a directory`,
    );
    await expect(openDataDirectory(join(file, 'x'), 'node')).rejects.toThrow('part of the path is not a directory');
  });
});
