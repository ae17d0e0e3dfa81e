import { BATCH_FORMAT } from '../../../shared/batch/codec.ts';
import { FormatError } from '../../../shared/bytes/format-error.ts';
import { checkFrame } from '../../../shared/bytes/frame.ts';
import { asBuffer } from '../../../shared/bytes/view.ts';
import type { Version } from '../../../shared/version.ts';
import { COMMIT_FORMAT, readCommitHeader } from './format.ts';

const SECTOR_BYTES = 512;

export type LogEntry =
  | { readonly kind: 'commit'; readonly offset: number; readonly highestVersion: Version }
  /** `frame` has passed its checksum. */
  | { readonly kind: 'batch'; readonly offset: number; readonly frame: Uint8Array }
  /** `torn` bytes were never acknowledged. `damaged` ones may have been. */
  | { readonly kind: 'torn' | 'damaged'; readonly offset: number; readonly length: number; readonly reason: string };

/**
 * Everything in a log, sound or not. A commit is written only after the last was synced, so a crash can tear only the
 * final one, and only by leaving parts of it unwritten. Any other fault is damage, and the scan goes on after it.
 * Throws a `FormatError` with the code `version` for a sound record of another format.
 */
export function* scanLog(bytes: Uint8Array): Generator<LogEntry> {
  const log = asBuffer(bytes);
  for (let offset = 0; offset < log.length; ) {
    const header = headerAt(log, offset);
    if (typeof header === 'string') {
      const next = nextHeader(log, offset + 1);
      const isTorn = next === log.length && !endsInWholeBatch(log, offset);
      yield { kind: isTorn ? 'torn' : 'damaged', offset, length: next - offset, reason: header };
      offset = next;
      continue;
    }
    yield { kind: 'commit', offset, highestVersion: header.highestVersion };
    const end = header.batchLengths.reduce((sum, length) => sum + length, header.end);
    offset = header.end;
    for (const length of header.batchLengths) {
      yield batchAt(log, offset, length, end);
      offset += length;
    }
  }
}

function batchAt(log: Buffer, offset: number, length: number, commitEnd: number): LogEntry {
  const frame = attempt(() => checkFrame(BATCH_FORMAT, log.subarray(offset, offset + length), 0));
  if (typeof frame !== 'string') return { kind: 'batch', offset, frame };
  const isTorn = commitEnd > log.length || (commitEnd === log.length && hasBlankSector(log, offset, offset + length));
  const present = Math.max(0, Math.min(length, log.length - offset));
  return { kind: isTorn ? 'torn' : 'damaged', offset, length: present, reason: frame };
}

function headerAt(log: Buffer, offset: number): ReturnType<typeof readCommitHeader> | string {
  const header = attempt(() => readCommitHeader(log, offset));
  return typeof header === 'string' || header.offset === offset ? header : 'the commit header is out of place';
}

function nextHeader(log: Buffer, from: number): number {
  for (let at = log.indexOf(COMMIT_FORMAT.magic, from); at >= 0; at = log.indexOf(COMMIT_FORMAT.magic, at + 1)) {
    if (typeof headerAt(log, at) !== 'string') return at;
  }
  return log.length;
}

/** Whether the final commit, whose header at `offset` is unreadable, shows every sign of having been written in full. */
function endsInWholeBatch(log: Buffer, offset: number): boolean {
  const start = log.lastIndexOf(BATCH_FORMAT.magic);
  if (start < offset || hasBlankSector(log, offset, start)) return false;
  const frame = attempt(() => checkFrame(BATCH_FORMAT, log, start));
  return typeof frame !== 'string' && start + frame.length === log.length;
}

/** A sector that a file system allocated but never wrote reads as zeros. */
function hasBlankSector(log: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; ) {
    const next = Math.min(end, (Math.floor(at / SECTOR_BYTES) + 1) * SECTOR_BYTES);
    if (log.subarray(at, next).every((byte) => byte === 0)) return true;
    at = next;
  }
  return false;
}

/** The result, or why the bytes are unsound. */
function attempt<T extends object>(read: () => T): T | string {
  try {
    return read();
  } catch (error) {
    if (error instanceof FormatError && error.code !== 'version') return error.message;
    throw error;
  }
}
