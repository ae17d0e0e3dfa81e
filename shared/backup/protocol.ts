/** What a coordinator asks of data nodes for a backup or a restore. Work that may take long is a stream. */
import type { NodeId, ShardId } from '../ids.ts';
import { defineCall, defineStream } from '../rpc/method.ts';
import type { TimeRange } from '../time/range.ts';
import type { InstallRequest } from './api.ts';

/** The node first catches up with the coordinator's metadata. */
interface AfterIndex {
  readonly metadataIndex: number;
}

export interface ExportRequest extends AfterIndex {
  readonly shard: ShardId;
  readonly ranges: readonly TimeRange[];
  readonly known: readonly string[];
}

export interface Listing {
  /** From oldest to newest. An id stands for one immutable file on one node. */
  readonly files: readonly { readonly id: string; readonly sizeBytes: number }[];
  /** The files may have had the deletes applied that the metadata held at this index. */
  readonly metadataIndex: number;
  /** The nodes that could not be asked for writes that the files lack. */
  readonly unreached: readonly NodeId[];
  /** Why the files are known to lack acknowledged writes, if they are. */
  readonly gap: string | undefined;
}

export interface StageRequest extends AfterIndex {
  readonly shard: ShardId;
  /** Its number among the shard's files. */
  readonly file: number;
  readonly position: number;
  readonly bytes: Uint8Array;
}

const BULK = { version: 1, lane: 'bulk', compress: false } as const;

/** Yields the listing, then the bytes of each listed file that is not known, end to end. */
export const EXPORT = defineStream<ExportRequest, Listing | Uint8Array>({ name: 'backup.export', ...BULK });

export const STAGE = defineCall<StageRequest, undefined>({
  name: 'restore.stage',
  ...BULK,
  idempotent: true,
  timeoutMs: 30_000,
});

/** Turns the staged files into the shard, durably. It yields when that is done. */
export const INSTALL = defineStream<InstallRequest & AfterIndex, undefined>({ name: 'restore.install', version: 1 });

/** Answers with those of the shards that the node has not installed. */
export const FIND_MISSING = defineCall<readonly ShardId[], ShardId[]>({
  name: 'restore.missing',
  version: 1,
  idempotent: true,
});
