import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../cli/package.ts';

const MANUAL = readdirSync(join(PACKAGE_ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.md'))
  .map((name) => join('docs', name));

function proseOf(page: string): string {
  return readFileSync(join(PACKAGE_ROOT, page), 'utf8').replace(/^ *```[\s\S]*?^ *```/gm, '');
}

function anchorsOf(page: string): string[] {
  const headings = proseOf(page).match(/(?<=^#+ ).*/gm) ?? [];
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

function linksOf(page: string): { path: string; anchor?: string }[] {
  return (proseOf(page).match(/(?<=\]\()(?!https?:)[^)\s]+/g) ?? []).map((link) => {
    const [path, anchor] = link.split('#');
    return { path: path === '' ? page : join(dirname(page), path), anchor };
  });
}

test.for(['README.md', ...MANUAL])('the links of %s lead somewhere', (page) => {
  const broken = linksOf(page).filter(
    ({ path, anchor }) =>
      !existsSync(join(PACKAGE_ROOT, path)) || (anchor !== undefined && !anchorsOf(path).includes(anchor)),
  );
  expect(broken).toEqual([]);
});

test('the README lists every page, but for those that docs/formats.md does', () => {
  const listed = ['README.md', 'docs/formats.md'].flatMap(linksOf).map(({ path }) => path);
  expect(MANUAL.filter((page) => !listed.includes(page))).toEqual([]);
});
