import { setImmediate } from 'node:timers/promises';
import { codeOf, messageOf } from '../shared/errors.ts';

/**
 * Lets a command run to its end whatever becomes of its standard output. A reader such as `head` may leave early, and
 * that is no failure. But output that is lost otherwise, as to a full disk, must not end in status 0.
 */
export function watchOutput(commandName: string): void {
  let loss: unknown;
  process.stdout.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') loss ??= error;
  });
  process.on('exit', (status) => {
    if (loss === undefined || status !== 0) return;
    process.stderr.write(`${commandName}: cannot write the output: ${messageOf(loss)}\n`);
    process.exitCode = 1;
  });
}

/** Resolves once all that was printed has left, or its loss has been noticed. */
export async function flushOutput(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    // Even an empty write can fail, which must not count against a command that printed nothing.
    if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
  }
  await setImmediate();
}
