// Replaces the two commands in dist/cli with bundles of the same code. Node takes about a second to load a server's
// several hundred modules one by one. Packages stay outside, and a lazy import stays lazy.
import { readFileSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from './run.mjs';

const DIST = join(ROOT, 'dist');
const OUTPUT = join(DIST, 'cli');
const CHUNKS = 'bundle';

/** Worker threads load a task by its module's URL, which must go on naming the compiler's output for that module. */
const ownUrls = {
  name: 'own-urls',
  setup({ onLoad }) {
    onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const compiled = relative(ROOT, path).replace(/\.ts$/, '.js');
      // Every file of the bundle lies one folder below dist.
      const url = `new URL(${JSON.stringify(`../${compiled}`)}, import.meta.url).href`;
      return { contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', url), loader: 'ts' };
    });
  },
};

rmSync(join(DIST, CHUNKS), { recursive: true, force: true });
await build({
  absWorkingDir: ROOT,
  entryPoints: ['cli/tidemark.ts', 'cli/tidemark-ctl.ts'],
  outdir: DIST,
  entryNames: `${relative(DIST, OUTPUT)}/[name]`,
  chunkNames: `${CHUNKS}/[name]-[hash]`,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
  plugins: [ownUrls],
});
