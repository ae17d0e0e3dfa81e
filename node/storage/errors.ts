import type { ShardId } from '../../shared/ids.ts';

/** A fault of the node and not of the request, so worth retrying. No message has words that make Telegraf drop data. */
export class StorageError extends Error {
  override readonly name: string = 'StorageError';
}

/** Flushes have not kept up with writes for as long as a write may wait. */
export class MemoryPressureError extends StorageError {
  override readonly name = 'MemoryPressureError';
}

/** The disk is above its watermark, or out of space. Writes resume unaided once there is room. */
export class DiskFullError extends StorageError {
  override readonly name = 'DiskFullError';
}

/** A read met a damaged file, which goes to quarantine. Another replica may be able to answer. */
export class ShardDamagedError extends StorageError {
  override readonly name = 'ShardDamagedError';

  constructor(shard: ShardId, cause: Error) {
    super(`shard ${shard} has a damaged file: ${cause.message}`, { cause });
  }
}

/** The catalog does not know the shard: it was dropped, or this node's metadata is behind. */
export class UnknownShardError extends StorageError {
  override readonly name = 'UnknownShardError';

  constructor(shard: ShardId) {
    super(`shard ${shard} is not known to this node`);
  }
}
