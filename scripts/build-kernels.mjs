// Compiles each AssemblyScript kernel, `<name>/kernel/index.ts`, to dist/kernels/<name>.wasm, unless that is up to date.
import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fail, ROOT, run } from './run.mjs';

// No garbage collector and no abort handler: a kernel manages its own memory, and traps if it runs out.
const OPTIONS = ['-O3', '--runtime', 'stub', '--enable', 'simd', '--noAssert', '--use', 'abort='];

const sources = readdirSync(join(ROOT, 'node'), { recursive: true }).map((path) => join(ROOT, 'node', path));
const changedMs = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

for (const entry of sources.filter((path) => path.endsWith(join('kernel', 'index.ts')))) {
  const folder = dirname(dirname(entry));
  const output = join(ROOT, 'dist/kernels', `${basename(folder)}.wasm`);
  if (sources.every((path) => !path.startsWith(folder) || changedMs(path) < changedMs(output))) continue;
  const compiler = join(ROOT, 'node_modules/assemblyscript/bin/asc.js');
  if (!run(process.execPath, [compiler, entry, ...OPTIONS, '--outFile', output])) fail(`Compiling ${entry} failed.`);
}
