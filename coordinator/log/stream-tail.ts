/**
 * How the stream is read. Each record names the entry that it follows, and of the records that name one entry, the first
 * wins. So writers need no conditional publish, and a reader can tell whether the stream still holds its history.
 */
import { FormatError } from '../../shared/bytes/format-error.ts';
import type { Position } from '../../shared/metadata/log/position.ts';
import { decodeEntry, type Entry } from '../../shared/metadata/log/records.ts';
import type { LogStream, StreamBounds } from '../../shared/transport/log-stream.ts';

type Head = Pick<Position, 'index' | 'hash'>;

export interface StreamTail {
  /** Whether the stream holds the reader's last entry. */
  readonly anchored: boolean;
  /** The records after that entry, or else all that follow the last gap. */
  readonly entries: readonly Entry[];
}

export interface Verdict {
  readonly accepted: readonly Entry[];
  /** Why the stream cannot be appended to as it is. `ahead` means that it shows entries which the reader lacks. */
  readonly fault: 'missing' | 'behind' | 'ahead' | undefined;
}

/** Reads backwards to the reader's last entry, which is nearly always the last record or close to it. */
export async function readTail(stream: LogStream, bounds: StreamBounds, head: Head): Promise<StreamTail> {
  const entries: Entry[] = [];
  for (let sequence = bounds.last; sequence >= bounds.first; sequence--) {
    const entry = decodeRecord(await stream.read(sequence));
    // A lost record may have been a winner, so nothing before it says anything about what comes after.
    if (!entry) break;
    if (entry.hash === head.hash) return { anchored: true, entries: entries.reverse() };
    entries.push(entry);
  }
  return { anchored: false, entries: entries.reverse() };
}

function decodeRecord(record: Uint8Array | undefined): Entry | undefined {
  try {
    return record && decodeEntry(record);
  } catch (error) {
    if (error instanceof FormatError && error.code !== 'version') return undefined;
    throw error;
  }
}

function isSeed(entry: Entry): boolean {
  return entry.proposals.some(({ command }) => command.kind === 'beginEpoch');
}

/** Picks the entries that continue `start`. A stream that has lost our history is obeyed again only from a seed. */
export function judgeTail({ anchored, entries }: StreamTail, start: Head): Verdict {
  const accepted: Entry[] = [];
  let fault: Verdict['fault'];
  if (!anchored) fault = entries.length === 0 ? 'missing' : 'behind';
  for (const entry of entries) {
    const head = accepted.at(-1) ?? start;
    if (entry.parent === head.hash && (fault === undefined || isSeed(entry))) {
      accepted.push(entry);
      fault = undefined;
    } else if (entry.index > head.index) {
      fault = 'ahead';
    }
  }
  return { accepted, fault };
}
