import { messageOf } from '../../../shared/errors.ts';
import type { ShardId } from '../../../shared/ids.ts';
import { isShardDropped, locateShard } from '../../../shared/metadata/lookup.ts';
import { ShardDamagedError } from '../../storage/errors.ts';
import type { ShardReader } from '../../storage/reader.ts';
import type { NodeParts } from '../context.ts';
import { isNodeFault } from '../faults.ts';
import type { Lag } from '../lag/lag.ts';
import { NotOwnerError, ownersOf } from '../ownership.ts';
import { catchUpWith, senderOf } from '../sender.ts';
import type { ShardHandler } from '../shard-router.ts';
import type { LaggingShard, ReadMessage, ReadRequest } from './protocol.ts';

export interface ReadParts extends NodeParts {
  readonly lag: Lag;
}

/** A replica's side of a read. It never answers for a shard that it does not own, nor silently for one that is behind. */
export async function* serveRead<Request, Chunk>(
  parts: ReadParts,
  handler: ShardHandler<Request, Chunk>,
  read: ReadRequest<Request>,
  signal: AbortSignal,
): AsyncGenerator<ReadMessage<Chunk>, void> {
  const { metadata, lag } = parts;
  const readers = new OpenReaders(parts);
  const knowsMore = (): boolean => metadata.state.index > read.sender.metadataIndex;
  try {
    await catchUpWith(metadata, read.sender);
    if (read.lastResorts.length > 0) await lag.settle(signal);
    const lagging = laggingAmong(parts, read.shards);
    const lastResorts = new Set(read.lastResorts);
    const declined = lagging.filter(({ shard }) => !lastResorts.has(shard));
    if (knowsMore() && declined.some(({ shard }) => isLeaving(metadata, shard))) {
      return yield { kind: 'moved', sender: senderOf(metadata) };
    }
    if (declined.length > 0) return yield { kind: 'declined', shards: lagging };
    if (lagging.length > 0) yield { kind: 'lagging', shards: lagging };

    const open = (shard: ShardId): Promise<ShardReader | undefined> => readers.open(shard);
    for await (const chunk of handler(read.request, { node: metadata.nodeId, ids: read.shards, open, signal })) {
      yield { kind: 'chunk', chunk };
    }
  } catch (error) {
    if (!isNodeFault(error)) throw error;
    if (knowsMore() && read.shards.some((shard) => isLeaving(metadata, shard))) {
      yield { kind: 'moved', sender: senderOf(metadata) };
    } else yield { kind: 'failed', reason: messageOf(error) };
  } finally {
    readers.close();
  }
}

function laggingAmong({ metadata, lag }: ReadParts, shards: readonly ShardId[]): LaggingShard[] {
  return shards.flatMap((shard) => {
    const reason = mustRead(metadata, shard) ? lag.reasonFor({ node: metadata.nodeId, shard }) : undefined;
    return reason === undefined ? [] : [{ shard, reason }];
  });
}

/** Whether a move has taken the shard from this node, or is about to. */
function isLeaving({ state, nodeId }: NodeParts['metadata'], id: ShardId): boolean {
  const shard = locateShard(state, id)?.shard;
  if (shard === undefined) return false;
  return !shard.owners.includes(nodeId) || (shard.move?.phase === 'switching' && shard.move.from === nodeId);
}

/** False for a shard that has been dropped, which is rightly empty. */
function mustRead({ state, nodeId }: NodeParts['metadata'], shard: ShardId): boolean {
  if (ownersOf(state, shard).includes(nodeId)) return true;
  if (isShardDropped(state, shard)) return false;
  throw new NotOwnerError(shard);
}

class OpenReaders {
  private readonly readers: ShardReader[] = [];
  private isClosed = false;

  constructor(private readonly parts: NodeParts) {}

  async open(shard: ShardId): Promise<ShardReader | undefined> {
    const { metadata, store } = this.parts;
    if (!mustRead(metadata, shard)) return undefined;
    const wasDamaged = store.isDamaged(shard);
    const reader = await store.reader(shard);
    this.readers.push(reader);
    if (this.isClosed) this.close();
    // A copy that was moved away and deleted meanwhile would read as empty.
    mustRead(metadata, shard);
    // Opening a shard can put a file in quarantine, after this replica was found to be in sync.
    if (!wasDamaged && store.isDamaged(shard)) throw new ShardDamagedError(shard, new Error('found on opening it'));
    return reader;
  }

  close(): void {
    this.isClosed = true;
    for (const reader of this.readers.splice(0)) reader.close();
  }
}
