import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import type { FileEntry } from '../../storage/repair/file-snapshot.ts';
import { catchUpWith, senderOf } from '../sender.ts';
import { untilAborted } from '../until-aborted.ts';
import { type Context, type Purpose, paceOf } from './context.ts';
import { FETCH } from './protocol.ts';

export interface CopyProgress {
  /** Including what earlier attempts brought. */
  readonly copiedBytes: number;
  readonly totalBytes: number;
}

export interface CopyOptions {
  readonly signal: AbortSignal;
  readonly purpose?: Purpose;
  readonly onProgress?: (progress: CopyProgress) => void;
}

/** Adds another node's files of a shard to this node's. What a failed call has received is not sent again. */
export async function copyShard(context: Context, shard: ShardId, from: NodeId, options: CopyOptions): Promise<void> {
  const { rpc, metadata, hybridClock, repairStore, counters } = context;
  const { signal, onProgress, purpose = 'repair' } = options;
  const pace = paceOf(context, purpose, 'fetch', signal);
  const staging = repairStore.staging(shard);
  const received = await staging.received();
  const request = { shard, sender: senderOf(metadata), purpose, received: new Map(received) };
  let files: readonly FileEntry[] = [];
  for await (const item of rpc.stream(nodePeer(from), FETCH, request, { signal })) {
    if (item.kind === 'list') {
      files = item.files;
      await untilAborted(catchUpWith(metadata, item.sender), signal);
      await staging.keepOnly(files);
    } else if (item.kind === 'chunk') {
      await staging.write(item.id, item.position, item.bytes);
      received.set(item.id, item.position + item.bytes.length);
      counters.bytesRx += item.bytes.length;
      await pace(item.bytes.length);
    } else await staging.seal(item.id, item.sha256);
    onProgress?.({
      copiedBytes: files.reduce((sum, { id }) => sum + (received.get(id) ?? 0), 0),
      totalBytes: files.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0),
    });
  }
  signal.throwIfAborted();
  const highest = await staging.install(files);
  if (highest !== undefined) await hybridClock.observe(highest.micros);
  counters.filesRx += files.length;
}
