import type { ExportRequest, Listing } from '../../shared/backup/protocol.ts';
import { backupSources } from '../../shared/backup/sources.ts';
import { findMember, locateShard } from '../../shared/metadata/lookup.ts';
import { overlaps } from '../../shared/time/range.ts';
import { NotOwnerError } from '../replication/ownership.ts';
import type { SnapshotFile } from '../storage/repair/file-snapshot.ts';
import { Gathering } from './gather.ts';
import type { BackupParts } from './parts.ts';

/** Streams data files that hold every write to the shard that was acknowledged before the call. */
export async function* exportShard(
  parts: BackupParts,
  { shard, ranges, known, metadataIndex }: ExportRequest,
  signal: AbortSignal,
): AsyncGenerator<Listing | Uint8Array> {
  const { host, metadata, store, antiEntropy } = parts;
  await metadata.catchUp(metadataIndex);
  const before = locateShard(metadata.state, shard)?.shard;
  if (before === undefined || !backupSources(before).includes(metadata.nodeId)) throw new NotOwnerError(shard);
  const wasDamaged = store.isDamaged(shard);
  const gathering = new Gathering(parts, shard, signal);
  const gap = await gathering.run();
  const snapshot = await antiEntropy.files.snapshot(shard);
  try {
    // Either may have taken files from under the snapshot. From here on they are held, whatever happens to the shard.
    const after = locateShard(metadata.state, shard)?.shard;
    if (after === undefined || after.placedAt !== before.placedAt) throw new Error(`shard ${shard} has just moved`);
    if (store.isDamaged(shard) && !wasDamaged) throw new Error(`shard ${shard} has a damaged file`);

    const disk = `${metadata.nodeId}.${findMember(metadata.state, metadata.nodeId)?.incarnation}`;
    const idOf = (file: SnapshotFile): string => `${disk}.${file.id}`;
    const files = snapshot.files.filter((file) => ranges.some((range) => overlaps(range, file.range)));
    yield {
      files: files.map((file) => ({ id: idOf(file), sizeBytes: file.sizeBytes })),
      metadataIndex: metadata.state.index,
      unreached: [...gathering.unreached],
      gap,
    };
    for (const file of files.filter((each) => !known.includes(idOf(each)))) {
      for (const chunk of file.chunks()) {
        yield chunk;
        await host.clock.yield();
        signal.throwIfAborted();
      }
    }
  } finally {
    snapshot.release();
  }
}
