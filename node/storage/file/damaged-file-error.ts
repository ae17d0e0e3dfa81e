import { basename } from 'node:path';

/** A file is not what was written. */
export class DamagedFileError extends Error {
  override readonly name = 'DamagedFileError';

  constructor(
    readonly path: string,
    readonly reason: string,
  ) {
    super(`${basename(path)}: ${reason}`);
  }
}
