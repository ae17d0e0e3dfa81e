/** What the built commands do when their output cannot be written. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { PACKAGE_ROOT } from '../../cli/package.ts';
import { temporaryDirectory } from '../support/host.ts';

describe.each([
  ['tidemark', ['config']],
  ['tidemark-ctl', ['-secret', 's', 'token']],
])('%s', (name, args) => {
  async function run(output: number | 'pipe'): Promise<{ status: number; errors: string }> {
    const script = join(PACKAGE_ROOT, 'dist', 'cli', `${name}.js`);
    const child = spawn(process.execPath, [script, ...args], { stdio: ['ignore', output, 'pipe'] });
    child.stdout?.destroy();
    const [errors, [status]] = await Promise.all([child.stderr ? text(child.stderr) : '', once(child, 'close')]);
    return { status, errors };
  }

  it('fails if a file does not take its output', async () => {
    const path = join(temporaryDirectory(), 'output');
    writeFileSync(path, '');
    const readOnly = openSync(path, 'r');
    expect(await run(readOnly).finally(() => closeSync(readOnly))).toEqual({
      status: 1,
      errors: expect.stringMatching(new RegExp(`^${name}: cannot write the output: .*\n$`)),
    });
  });

  it('succeeds if the reader of its output has left', async () => {
    expect(await run('pipe')).toEqual({ status: 0, errors: '' });
  });
});
