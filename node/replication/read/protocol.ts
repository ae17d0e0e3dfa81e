import type { ShardId } from '../../../shared/ids.ts';
import { defineStream, type StreamMethod } from '../../../shared/rpc/method.ts';
import type { LagReason } from '../lag/lag.ts';
import type { Sender } from '../sender.ts';

export interface ReadRequest<Request> {
  readonly request: Request;
  readonly shards: readonly ShardId[];
  /** The shards to read even if this replica is behind, because no better one is left. */
  readonly lastResorts: readonly ShardId[];
  /** The replica catches up with it, so as to obey every delete that the reader knows of. */
  readonly sender: Sender;
}

export interface LaggingShard {
  readonly shard: ShardId;
  readonly reason: LagReason;
}

export type ReadMessage<Chunk> =
  | { readonly kind: 'chunk'; readonly chunk: Chunk }
  /** Comes first, if at all: these last resorts are read although they are behind. */
  | { readonly kind: 'lagging'; readonly shards: readonly LaggingShard[] }
  /** The only message: these shards are behind, and should be read elsewhere. */
  | { readonly kind: 'declined'; readonly shards: readonly LaggingShard[] }
  /** The last message: a shard has moved since the reader's metadata. This node is not at fault. */
  | { readonly kind: 'moved'; readonly sender: Sender }
  /** The last message: this node cannot finish the read, though another may. */
  | { readonly kind: 'failed'; readonly reason: string };

export type ReadMethod<Request, Chunk> = StreamMethod<ReadRequest<Request>, ReadMessage<Chunk>>;

export function readMethod<Request, Chunk>(name: string): ReadMethod<Request, Chunk> {
  return defineStream({ name: `shard.read.${name}`, version: 1 });
}
