import type { ShardId } from '../../../shared/ids.ts';
import { defineCall } from '../../../shared/rpc/method.ts';
import type { Version } from '../../../shared/version.ts';
import type { DroppedRows } from '../../storage/store.ts';
import type { Sender } from '../sender.ts';

interface ShardMessage {
  readonly shard: ShardId;
  readonly sender: Sender;
}

export interface ShardWriteRequest extends ShardMessage {
  /** One encoded batch. */
  readonly frame: Uint8Array;
  /** Set once the version has been raised, so that concurrent writes cannot keep a write going round. */
  readonly isFinal: boolean;
}

export type ShardWriteReply =
  | { readonly kind: 'stored'; readonly dropped: DroppedRows | undefined }
  /** Nothing was stored, because an earlier write or delete with the version `newer` might have hidden it. */
  | { readonly kind: 'outdated'; readonly newer: Version }
  /** The shard's owners have changed since the sender's metadata, so whatever was stored does not count. */
  | { readonly kind: 'moved'; readonly sender: Sender };

export interface HintsRequest extends ShardMessage {
  /** Encoded batches. */
  readonly frames: readonly Uint8Array[];
}

export interface HintsReply {
  /** The frames that can never be applied. All others are on disk. */
  readonly invalid: readonly { readonly index: number; readonly reason: string }[];
}

export const WRITE_SHARD = defineCall<ShardWriteRequest, ShardWriteReply>({
  name: 'shard.write',
  version: 1,
  compress: false,
  idempotent: true,
});

export const DELIVER_HINTS = defineCall<HintsRequest, HintsReply>({
  name: 'shard.hints',
  version: 1,
  lane: 'bulk',
  compress: false,
  timeoutMs: 30_000,
});
