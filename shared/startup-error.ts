import { codeOf, messageOf } from './errors.ts';

/** A fault in how the process was set up. Its message is the one line that the operator sees. */
export class StartupError extends Error {
  override readonly name = 'StartupError';
}

const SYSTEM_REASONS = new Map([
  ['EACCES', 'permission denied'],
  ['EPERM', 'operation not permitted'],
  ['ENOENT', 'no such file or directory'],
  ['EEXIST', 'it is not a directory'],
  ['ENOTDIR', 'part of the path is not a directory'],
  ['EISDIR', 'it is a directory'],
  ['EROFS', 'the file system is read-only'],
  ['ENOSPC', 'the disk is full'],
  ['EADDRINUSE', 'the address is already in use'],
  ['EADDRNOTAVAIL', 'this machine has no such address'],
  ['ENOTFOUND', 'the host name is unknown'],
]);

/** Runs `step`, and reports its failure as "cannot `goal`: why". */
export async function attempt<T>(goal: string, step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (cause) {
    if (cause instanceof StartupError) throw cause;
    throw new StartupError(`cannot ${goal}: ${SYSTEM_REASONS.get(codeOf(cause) ?? '') ?? messageOf(cause)}`, { cause });
  }
}
