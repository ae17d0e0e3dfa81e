/** A stopped data node's shards, with what its own copy of the metadata says of them. */
import { join } from 'node:path';
import { findingOf, type Report } from '../../node/storage/inspect/finding.ts';
import { OfflineStore } from '../../node/storage/inspect/offline-store.ts';
import { StorePaths } from '../../node/storage/paths.ts';
import type { ShardReader } from '../../node/storage/reader.ts';
import { readFileIfPresent } from '../../shared/host/atomic-file.ts';
import type { Host } from '../../shared/host/host.ts';
import type { ShardId } from '../../shared/ids.ts';
import type { Snapshot } from '../../shared/metadata/log/position.ts';
import { applyEntry, decodeEntry, decodeSnapshot } from '../../shared/metadata/log/records.ts';
import {
  allShards,
  isShardDropped,
  locateShard,
  type ShardLocation,
  tombstonesOf,
} from '../../shared/metadata/lookup.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';
import { framesOf, isTorn } from './frames.ts';

export class NodeDirectory {
  private constructor(
    readonly host: Host,
    readonly root: string,
    readonly store: OfflineStore,
    readonly state: MetadataState,
    readonly report: Report,
  ) {}

  static async open(host: Host, root: string, report: Report): Promise<NodeDirectory> {
    const directory = join(root, 'data');
    if ((await host.disk.stat(directory)) === undefined) {
      throw new Error(`${root} holds no shards: give the directory of "tidemark serve" or of one data node`);
    }
    const state = await readMetadata(host, root, report);
    const store = await OfflineStore.open(host, directory);
    for (const shard of store.shards()) {
      if (locateShard(state, shard) !== undefined || isShardDropped(state, shard)) continue;
      report({ kind: 'unreadable', path: store.directoryOf(shard), reason: 'the metadata does not know this shard' });
    }
    return new NodeDirectory(host, root, store, state, report);
  }

  /** Those that are here and have not been dropped, by database, policy and time. */
  shards(): ShardLocation[] {
    const held = new Set(this.store.shards());
    return allShards(this.state).filter(({ shard }) => held.has(shard.id));
  }

  async reading<T>(shard: ShardId, use: (reader: ShardReader) => T | Promise<T>): Promise<T> {
    const mark = join(new StorePaths(join(this.root, 'data')).damageMarks, String(shard));
    if ((await this.host.disk.stat(mark)) !== undefined) {
      this.report({ kind: 'note', path: mark, reason: 'this shard has lost data and is not yet repaired' });
    }
    const reader = await this.store.reader(shard, tombstonesOf(this.state, shard), this.report);
    try {
      return await use(reader);
    } finally {
      reader.close();
    }
  }
}

/** A single server has two copies, of which the longer counts. */
async function readMetadata(host: Host, root: string, report: Report): Promise<MetadataState> {
  let newest: MetadataState | undefined;
  for (const path of [join(root, 'meta', 'log'), join(root, 'coordinator', 'log')]) {
    const bytes = await readFileIfPresent(host.disk, path);
    const state = bytes && replayCopy(path, bytes, report)?.state;
    if (state !== undefined && state.index > (newest?.index ?? -1)) newest = state;
  }
  if (newest === undefined) throw new Error(`${root} has no readable metadata, which names its shards and deletes`);
  return newest;
}

function replayCopy(path: string, bytes: Uint8Array, report: Report): Snapshot | undefined {
  let head: Snapshot | undefined;
  for (const record of framesOf(bytes)) {
    if ('error' in record) {
      if (!isTorn(bytes, record)) report(findingOf(path, record.error));
    } else if (head === undefined) head = decodeSnapshot(record.frame);
    else {
      const entry = decodeEntry(record.frame);
      if (entry.parent === head.hash) head = applyEntry(head, entry);
    }
  }
  return head;
}
