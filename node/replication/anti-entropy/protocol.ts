/** What replicas ask of each other. Answers that may take long are streams, which last while both sides live. */
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { ShardId } from '../../../shared/ids.ts';
import { defineCall, defineStream } from '../../../shared/rpc/method.ts';
import { type Digest, readDigest, writeDigest } from '../../storage/repair/digest.ts';
import type { FileEntry } from '../../storage/repair/file-snapshot.ts';
import { AXES, childrenOf, type Split } from '../../storage/repair/region.ts';
import type { Summary } from '../../storage/repair/summaries.ts';
import type { Sender } from '../sender.ts';
import type { Purpose } from './context.ts';

/** The receiver first catches up with the sender's metadata, and refuses a shard that it does not own. */
export interface ShardRequest {
  readonly shard: ShardId;
  readonly sender: Sender;
  /** A repair, if absent. */
  readonly purpose?: Purpose;
}

export interface SummaryRequest extends ShardRequest {
  readonly horizonMicros: number;
  /** Whether the replier raises the horizon to the highest version that it holds. */
  readonly mayRaise: boolean;
}

export interface SummaryReply {
  readonly sender: Sender;
  readonly summary: Summary;
  readonly horizonMicros: number;
}

export interface LevelReply {
  readonly sender: Sender;
  readonly digests: Uint8Array;
  readonly lastTombstoneId: number;
}

export type FileItem =
  | { readonly kind: 'list'; readonly sender: Sender; readonly files: readonly FileEntry[] }
  | { readonly kind: 'chunk'; readonly id: string; readonly position: number; readonly bytes: Uint8Array }
  | { readonly kind: 'end'; readonly id: string; readonly sha256: string };

const BULK = { version: 1, lane: 'bulk', compress: false } as const;

export const SUMMARISE = defineStream<SummaryRequest, SummaryReply>({
  name: 'entropy.summarise',
  version: 1,
});

export const DIGEST = defineStream<
  ShardRequest & { readonly horizonMicros: number; readonly splits: Uint8Array },
  LevelReply
>({ name: 'entropy.digest', version: 1 });

/** Yields encoded batches. */
export const PULL = defineStream<ShardRequest & { readonly splits: Uint8Array }, Uint8Array>({
  name: 'entropy.pull',
  ...BULK,
});

export const PUSH = defineCall<ShardRequest & { readonly frame: Uint8Array }, undefined>({
  name: 'entropy.push',
  ...BULK,
  idempotent: true,
});

/** `received` says how many bytes of each file need not be sent again. */
export const FETCH = defineStream<ShardRequest & { readonly received: ReadonlyMap<string, number> }, FileItem>({
  name: 'entropy.fetch',
  ...BULK,
});

export function encodeSplits(splits: readonly Split[]): Uint8Array {
  const writer = new ByteWriter();
  for (const { axis, bits, prefix, range } of splits) {
    writer.uint8(AXES.indexOf(axis));
    writer.uint8(bits);
    writer.varint(prefix);
    writer.int64(range.start);
    writer.int64(range.end);
  }
  return writer.view();
}

export function decodeSplits(bytes: Uint8Array): Split[] {
  const splits: Split[] = [];
  for (const reader = new ByteReader(bytes); reader.remaining > 0; ) {
    const [axis, bits, prefix] = [AXES[reader.uint8()], reader.uint8(), reader.varint()];
    splits.push({ axis, bits, prefix, range: { start: reader.int64(), end: reader.int64() } });
  }
  return splits;
}

export function encodeLevel(digests: readonly (readonly Digest[])[]): Uint8Array {
  const writer = new ByteWriter();
  for (const digest of digests.flat()) writeDigest(writer, digest);
  return writer.view();
}

export function decodeLevel(bytes: Uint8Array, splits: readonly Split[]): Digest[][] {
  const reader = new ByteReader(bytes);
  const digests = splits.map((split) => childrenOf(split).map(() => readDigest(reader)));
  reader.expectEnd();
  return digests;
}
