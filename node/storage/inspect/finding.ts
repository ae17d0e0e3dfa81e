import { FormatError } from '../../../shared/bytes/format-error.ts';
import { codeOf, messageOf } from '../../../shared/errors.ts';
import { DamagedFileError } from '../file/damaged-file-error.ts';

/** Something to tell the operator about a file. A `note` is no fault of the file, such as the trace of a crash. */
export interface Finding {
  readonly kind: 'damaged' | 'unreadable' | 'note';
  readonly path: string;
  readonly reason: string;
}

export type Report = (finding: Finding) => void;

/** What a failed read of the file at `path` says about it. An error that says nothing about a file is thrown again. */
export function findingOf(path: string, error: unknown): Finding {
  if (error instanceof DamagedFileError) return { kind: 'damaged', path: error.path, reason: error.reason };
  if (!(error instanceof FormatError) && codeOf(error) === undefined) throw error;
  const kind = error instanceof FormatError && error.code !== 'version' ? 'damaged' : 'unreadable';
  return { kind, path, reason: messageOf(error).replace(`${path}: `, '') };
}
