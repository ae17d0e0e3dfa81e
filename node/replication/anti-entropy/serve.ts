/** A replica's answers to the others. It keeps nothing between requests. */
import { createHash } from 'node:crypto';
import type { ShardId } from '../../../shared/ids.ts';
import type { SnapshotFile } from '../../storage/repair/file-snapshot.ts';
import type { Pace } from '../../storage/repair/pace.ts';
import { NotOwnerError, ownersOf } from '../ownership.ts';
import { catchUpWith, senderOf } from '../sender.ts';
import { type Context, paceOf } from './context.ts';
import {
  DIGEST,
  decodeSplits,
  encodeLevel,
  FETCH,
  type FileItem,
  PULL,
  PUSH,
  type ShardRequest,
  SUMMARISE,
} from './protocol.ts';
import { applyFrame, framesOf } from './rows.ts';

/** Returns the functions that stop the answering. Answers under way end when `stopping` aborts. */
export function answerPeers(context: Context, stopping: AbortSignal): (() => void)[] {
  const { rpc, metadata, store, repairStore, counters } = context;
  const paceUntil = ({ purpose = 'repair' }: ShardRequest, work: 'digest' | 'send', signal: AbortSignal): Pace => {
    const pace = paceOf(context, purpose, work, signal);
    return (bytes) => pace(bytes).then(() => stopping.throwIfAborted());
  };
  const served = { copyShardReq: 0 };
  return [
    context.host.stats.register('cluster', {}, () => served),
    rpc.handleStream(SUMMARISE, async function* (request, { signal }) {
      const shard = await admit(context, request);
      const highest = request.mayRaise ? store.highestVersion() : undefined;
      const horizonMicros = Math.max(request.horizonMicros, highest?.micros ?? 0);
      const summary = await repairStore.summarise(shard, horizonMicros, paceUntil(request, 'digest', signal));
      yield { sender: senderOf(metadata), summary, horizonMicros };
    }),
    rpc.handleStream(DIGEST, async function* (request, { signal }) {
      const shard = await admit(context, request);
      const splits = decodeSplits(request.splits);
      const level = await repairStore.digest(
        shard,
        splits,
        request.horizonMicros,
        paceUntil(request, 'digest', signal),
      );
      const digests = encodeLevel(level.digests);
      counters.bytesRx += request.splits.length;
      counters.bytesTx += digests.length;
      yield { sender: senderOf(metadata), digests, lastTombstoneId: level.lastTombstoneId };
    }),
    rpc.handleStream(PULL, async function* (request, { signal }) {
      yield* framesOf(
        context,
        await admit(context, request),
        decodeSplits(request.splits),
        paceUntil(request, 'send', signal),
      );
    }),
    rpc.handle(PUSH, async (request) => {
      await applyFrame(context, await admit(context, request), request.frame);
      // A copy that became surplus meanwhile may have been handed over without these rows.
      await admit(context, request);
      return undefined;
    }),
    rpc.handleStream(FETCH, async function* (request, { signal }) {
      served.copyShardReq++;
      yield* sendFiles(context, await admit(context, request), request.received, paceUntil(request, 'send', signal));
    }),
  ];
}

async function admit({ metadata }: Context, { shard, sender }: ShardRequest): Promise<ShardId> {
  await catchUpWith(metadata, sender);
  if (!ownersOf(metadata.state, shard).includes(metadata.nodeId)) throw new NotOwnerError(shard);
  return shard;
}

async function* sendFiles(
  context: Context,
  shard: ShardId,
  received: ReadonlyMap<string, number>,
  pace: Pace,
): AsyncGenerator<FileItem> {
  const snapshot = await context.repairStore.snapshot(shard);
  try {
    const files = snapshot.files.map(({ id, sizeBytes }) => ({ id, sizeBytes }));
    yield { kind: 'list', sender: senderOf(context.metadata), files };
    for (const file of snapshot.files) yield* sendFile(context, file, received.get(file.id) ?? 0, pace);
  } finally {
    snapshot.release();
  }
}

/** What has been received already is read too, for the checksum, which shows whether it was this very file's. */
async function* sendFile(
  { counters }: Context,
  file: SnapshotFile,
  from: number,
  pace: Pace,
): AsyncGenerator<FileItem> {
  const hash = createHash('sha256');
  let position = 0;
  for (const bytes of file.chunks()) {
    hash.update(bytes);
    const isWanted = position + bytes.length > from;
    await pace(isWanted ? bytes.length : 0);
    if (isWanted) {
      counters.bytesTx += bytes.length;
      yield { kind: 'chunk', id: file.id, position, bytes };
    }
    position += bytes.length;
  }
  yield { kind: 'end', id: file.id, sha256: hash.digest('hex') };
}
