import { basename } from 'node:path';

/** A file is not what was written. */
export class DamagedFileError extends Error {
  override readonly name = 'DamagedFileError';

  constructor(
    readonly path: string,
    readonly reason: string,
    /** The page that could not be verified, if that is the fault. */
    readonly page?: number,
  ) {
    super(`${basename(path)}: ${reason}`);
  }
}
