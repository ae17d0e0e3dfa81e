import { join } from 'node:path';
import { writeFileAtomically } from '../../host/atomic-file.ts';
import type { Host } from '../../host/host.ts';
import { EMPTY_STATE } from '../state.ts';
import type { Position, Snapshot } from './position.ts';
import { RecordFile, totalBytes } from './record-file.ts';
import {
  applyEntry,
  decodeEntry,
  decodeSnapshot,
  ENTRY_FORMAT,
  type Entry,
  encodeSnapshot,
  SNAPSHOT_FORMAT,
} from './records.ts';

/** The entries after the snapshot are folded into a new one when they pass either bound. */
export const SNAPSHOT_AFTER_ENTRIES = 256;
const SNAPSHOT_AFTER_BYTES = 4 * 1024 * 1024;

type CopyHost = Pick<Host, 'clock' | 'disk' | 'log'>;

/** One process's fsynced copy of the log: a snapshot and the hash-chained entries after it. Writes must not overlap. */
export class LocalCopy {
  /** What is on disk, and never more. */
  head: Snapshot = { state: EMPTY_STATE, hash: '' };
  /** The entries after the file's snapshot. */
  private entries: readonly Entry[] = [];
  /** The entries before those, so that a peer that is slightly behind needs no snapshot. */
  private folded: readonly Entry[] = [];
  private readonly file: RecordFile;

  private constructor(
    private readonly host: CopyHost,
    private readonly directory: string,
  ) {
    this.file = new RecordFile(host, join(directory, 'log'), { header: SNAPSHOT_FORMAT, record: ENTRY_FORMAT });
  }

  /** A damaged copy opens as its sound beginning; the rest comes from peers. */
  static async open(host: CopyHost, directory: string): Promise<LocalCopy> {
    const copy = new LocalCopy(host, directory);
    const [snapshot, ...frames] = await copy.file.read();
    if (snapshot === undefined) return copy;
    const base = decodeSnapshot(snapshot);
    copy.entries = chainFrom(base, frames.map(decodeEntry));
    copy.head = copy.entries.reduce(applyEntry, base);
    if (copy.entries.length < frames.length) await copy.install(copy.head);
    return copy;
  }

  /** Adds those of `candidates` that continue the chain. */
  async append(candidates: readonly Entry[]): Promise<void> {
    const added = chainFrom(this.head, candidates);
    if (added.length === 0) return;
    const head = added.reduce(applyEntry, this.head);
    const entries = [...this.entries, ...added];
    const isLong = entries.length > SNAPSHOT_AFTER_ENTRIES || totalBytes(framesOf(entries)) > SNAPSHOT_AFTER_BYTES;
    if (!this.file.canAppend || (isLong && (await this.file.canBeReplaced()))) {
      await this.install(head);
      this.folded = entries;
    } else {
      await this.file.append(framesOf(added));
      this.head = head;
      this.entries = entries;
    }
  }

  /** Replaces the whole copy. */
  async install(snapshot: Snapshot): Promise<void> {
    await this.file.replace([await encodeSnapshot(snapshot, this.host.clock)]);
    this.head = snapshot;
    this.entries = [];
    this.folded = [];
  }

  /** Saves the present state beside the copy, before a history that does not contain it is installed. */
  async setAside(): Promise<string> {
    const path = join(this.directory, `log.forked-${this.head.state.epoch}-${this.head.state.index}`);
    await writeFileAtomically(this.host.disk, path, await encodeSnapshot(this.head, this.host.clock));
    return path;
  }

  /** The entries that follow `position`; `forked` if it is not in this history, `unknown` if it is too old to tell. */
  entriesAfter(position: Position): readonly Entry[] | 'forked' | 'unknown' {
    if (position.hash === this.head.hash) return [];
    if (position.index >= this.head.state.index) return 'forked';
    const later = [...this.folded, ...this.entries].filter((entry) => entry.index > position.index);
    if (later.at(0)?.index !== position.index + 1) return 'unknown';
    return later[0].parent === position.hash ? later : 'forked';
  }
}

export function framesOf(entries: readonly Entry[]): Uint8Array[] {
  return entries.map((entry) => entry.frame);
}

function chainFrom(start: Snapshot, candidates: readonly Entry[]): Entry[] {
  const chain: Entry[] = [];
  for (const entry of candidates) if (entry.parent === (chain.at(-1) ?? start).hash) chain.push(entry);
  return chain;
}
