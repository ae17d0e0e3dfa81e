/** A log is a sequence of commits. Each is a header, which lists its batches' lengths, and then the batches' frames. */
import { encodeFrame, type FrameFormat, readFrame } from '../../../shared/bytes/frame.ts';
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { Version } from '../../../shared/version.ts';
import { readVersion, writeVersion } from '../../../shared/version-codec.ts';

export const COMMIT_FORMAT: FrameFormat = { name: 'commit header', magic: 'TMWL', version: 1, maxBytes: 1 << 24 };

export interface CommitHeader {
  /** Where it is in its log, which tells a real header from text that looks like one. */
  readonly offset: number;
  readonly highestVersion: Version;
  readonly batchLengths: readonly number[];
}

// Encoding is synchronous and the frame is a copy, so one buffer serves every call.
const scratch = new ByteWriter();

export function encodeCommitHeader({ offset, highestVersion, batchLengths }: CommitHeader): Uint8Array {
  scratch.length = 0;
  scratch.varint(offset);
  writeVersion(scratch, highestVersion);
  for (const length of batchLengths) scratch.varint(length);
  return encodeFrame(COMMIT_FORMAT, scratch.view());
}

/** Throws a `FormatError`. */
export function readCommitHeader(log: Uint8Array, at: number): CommitHeader & { readonly end: number } {
  const { payload, end } = readFrame(COMMIT_FORMAT, log, at);
  const reader = new ByteReader(payload);
  const header = { offset: reader.varint(), highestVersion: readVersion(reader), batchLengths: [] as number[], end };
  while (reader.remaining > 0) header.batchLengths.push(reader.varint());
  return header;
}
