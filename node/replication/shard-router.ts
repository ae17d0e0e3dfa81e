import type { NodeId, ShardId } from '../../shared/ids.ts';
import type { ShardReader } from '../storage/reader.ts';

/** The shards that one node was asked to read. */
export interface LocalShards {
  readonly node: NodeId;
  /** In the order that the caller gave them. */
  readonly ids: readonly ShardId[];
  /** Undefined for a shard that has been dropped. Readers that are still open when the stream ends are closed. */
  open(shard: ShardId): Promise<ShardReader | undefined>;
  /** Aborts when the caller has gone. */
  readonly signal: AbortSignal;
}

/**
 * Answers a request where the data is. Requests and chunks cross the network as RPC payloads, but are handed over as
 * they are when the shards are local, so neither side may change one afterwards. A storage fault sends the read to
 * another replica; any other error reaches the caller with its message.
 */
export type ShardHandler<Request, Chunk> = (request: Request, shards: LocalShards) => AsyncIterable<Chunk>;

/** One node's answer for its share of the shards. */
export interface ShardStream<Chunk> {
  readonly node: NodeId;
  readonly shards: readonly ShardId[];
  readonly chunks: AsyncIterable<Chunk>;
}

export interface ReadOptions {
  readonly shards: readonly ShardId[];
  readonly signal: AbortSignal;
  /** Takes a text for the result's `messages`, before any chunk of a replica that may lack recent writes. */
  warn(text: string): void;
}

/**
 * One try at a read. It calls `open` once, with a request for everything after the last item that it or an earlier try
 * yielded, and merges the streams. It lets their errors pass.
 */
export type ReadAttempt<Request, Chunk, Item> = (
  open: (request: Request) => readonly ShardStream<Chunk>[],
) => AsyncIterable<Item>;

/** Runs one kind of request on one replica of each shard: in sync before lagging, and local before remote. */
export interface ShardReads<Request, Chunk> {
  /** Yields what `attempt` yields. If a replica fails, all streams are closed and `attempt` runs again without it. */
  stream<Item>(options: ReadOptions, attempt: ReadAttempt<Request, Chunk, Item>): AsyncIterable<Item>;
  /** Every node's chunks, for answers small enough to hold. Those of a node that fails are discarded and read elsewhere. */
  collect(options: ReadOptions, request: Request): Promise<Chunk[]>;
}

export interface ShardRouter {
  /** Serves `name` on this node and returns the way to call it. Every node registers the same names at start-up. */
  register<Request, Chunk>(name: string, handler: ShardHandler<Request, Chunk>): ShardReads<Request, Chunk>;
}

/** No replica of a shard could be read. */
export class ShardUnavailableError extends Error {
  override readonly name = 'ShardUnavailableError';

  constructor(
    readonly shard: ShardId,
    reasons: readonly string[],
  ) {
    super(`shard ${shard} has no reachable replica: ${reasons.join('; ')}`);
  }
}
