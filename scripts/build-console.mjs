// Bundles the web console into dist/console, unless that is up to date. `npm run check` checks its types.
import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fail, ROOT } from './run.mjs';

const OUTPUT = join(ROOT, 'dist/console');
/** Lists the files that the last build read and wrote. It is written last, so its time is that build's. */
const RECORD = join(ROOT, 'dist/console-files.json');
const ALSO_READ = ['scripts/build-console.mjs', 'console/tsconfig.json', 'package-lock.json'];

const changedMs = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Number.POSITIVE_INFINITY;

function isUpToDate() {
  const builtMs = changedMs(RECORD);
  if (!Number.isFinite(builtMs)) return false;
  return JSON.parse(readFileSync(RECORD, 'utf8')).every((path) => changedMs(join(ROOT, path)) <= builtMs);
}

/** The bundled packages' licences ask to travel with their code. */
function licencesOf(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  const licenceOf = (folder) => readFileSync(join(ROOT, folder, 'LICENSE'), 'utf8');
  return [...folders].map((folder) => `${folder.split('node_modules/').at(-1)}\n\n${licenceOf(folder)}`).join('\n\n');
}

if (!isUpToDate()) {
  const { build } = await import('esbuild');
  rmSync(RECORD, { force: true });
  rmSync(OUTPUT, { recursive: true, force: true });
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: {
      index: 'console/index.html',
      icon: 'console/icon.svg',
      main: 'console/main.tsx',
      style: 'console/styles/index.css',
    },
    outdir: OUTPUT,
    assetNames: 'font',
    loader: { '.html': 'copy', '.svg': 'copy', '.woff2': 'file' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    metafile: true,
  }).catch(() => fail('Bundling the console failed.'));
  const inputs = Object.keys(metafile.inputs);
  writeFileSync(join(OUTPUT, 'licenses.txt'), licencesOf(inputs));
  writeFileSync(RECORD, JSON.stringify([...ALSO_READ, ...inputs, ...Object.keys(metafile.outputs)]));
}
