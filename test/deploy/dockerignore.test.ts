import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PACKAGE_ROOT } from '../../cli/package.ts';

const read = (name: string): string => readFileSync(join(PACKAGE_ROOT, name), 'utf8');

// The container tests may bring a context of their own, and would then not notice.
it("the image's build is given every folder that is compiled or packed", () => {
  const packed: string[] = JSON.parse(read('package.json')).files;
  const needed = [...JSON.parse(read('tsconfig.json')).include, ...packed.filter((path) => !path.startsWith('dist/'))];
  expect(read('.dockerignore').split('\n')).toEqual(expect.arrayContaining(needed.map((path) => `!${path}`)));
});
