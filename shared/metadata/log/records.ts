/** The two records that a copy of the log is made of. Both are specified in docs/formats/metadata.md. */
import { createHash } from 'node:crypto';
import { decodeFrame, encodeFrame, type FrameFormat } from '../../bytes/frame.ts';
import type { Clock } from '../../host/clock.ts';
import type { Proposal } from '../commands.ts';
import { reduce } from '../reducer/reduce.ts';
import { pack, packInSlices, unpack, unpackInSlices } from './packing.ts';
import type { Snapshot } from './position.ts';

export const ENTRY_FORMAT: FrameFormat = { name: 'metadata entry', magic: 'TMME', version: 1, maxBytes: 1024 * 1024 };

export const SNAPSHOT_FORMAT: FrameFormat = {
  name: 'metadata snapshot',
  magic: 'TMMS',
  version: 1,
  maxBytes: 1024 * 1024 * 1024,
  compress: true,
};

/** The proposals of one entry, together. It leaves an entry well under the 1 MiB that NATS carries. */
export const MAX_PROPOSAL_BYTES = 768 * 1024;

interface EntryFields {
  readonly index: number;
  /** The hash of the entry before; empty for the first. */
  readonly parent: string;
  /** Random, so that no two attempts to append have one hash. */
  readonly nonce: string;
  readonly proposals: readonly Proposal[];
}

export interface Entry extends EntryFields {
  /** Covers `parent`, and so the whole history. */
  readonly hash: string;
  readonly frame: Uint8Array;
}

/** The entry as its readers will see it, having been through its encoding. */
export function createEntry(after: Snapshot, nonce: string, proposals: readonly Proposal[]): Entry {
  const fields: EntryFields = { index: after.state.index + 1, parent: after.hash, nonce, proposals };
  return decodeEntry(encodeFrame(ENTRY_FORMAT, pack(fields)));
}

export function decodeEntry(frame: Uint8Array): Entry {
  const payload = decodeFrame(ENTRY_FORMAT, frame);
  return { ...unpack<EntryFields>(payload), hash: createHash('sha256').update(payload).digest('hex'), frame };
}

export function applyEntry(snapshot: Snapshot, entry: Entry): Snapshot {
  return { state: reduce(snapshot.state, entry.proposals), hash: entry.hash };
}

export async function encodeSnapshot(snapshot: Snapshot, clock: Clock): Promise<Uint8Array> {
  return encodeFrame(SNAPSHOT_FORMAT, await packInSlices(snapshot, clock));
}

export function decodeSnapshot(frame: Uint8Array): Snapshot {
  return unpack(decodeFrame(SNAPSHOT_FORMAT, frame));
}

/** For a process that is serving meanwhile. */
export async function decodeSnapshotInSlices(frame: Uint8Array, clock: Clock): Promise<Snapshot> {
  return unpackInSlices(decodeFrame(SNAPSHOT_FORMAT, frame), clock);
}
