import type { ShardListing, ShardRequest } from '../../shared/backup/api.ts';
import { systemDisk } from '../../shared/host/system/disk.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import type { TimeRange } from '../../shared/time/range.ts';
import type { AdminClient } from '../ctl/admin-client.ts';
import type { BackupDirectory } from './directory.ts';
import { FileSink } from './file-sink.ts';
import { type ShardEntry, sizeOf } from './manifest.ts';
import { patiently, type Received, readMessages, retrying, TransferError } from './requests.ts';

type HeldFile = ShardEntry['files'][number];

export interface DownloadParts {
  readonly client: AdminClient;
  readonly directory: BackupDirectory;
  readonly stamp: string;
  /** The replica to prefer. */
  readonly from: string | undefined;
  onBytes(count: number): void;
}

export interface ShardOrder {
  readonly id: ShardId;
  readonly ranges: readonly TimeRange[];
  /** What an earlier backup has of it. */
  readonly earlier: ShardEntry | undefined;
}

/** Fetches those files of one shard that the directory lacks. */
export class ShardDownload {
  transferredBytes = 0;
  /** By the id of their source. */
  private readonly held = new Map<string, HeldFile>();
  private readonly fetched: HeldFile[] = [];
  private readonly failed: NodeId[] = [];

  constructor(
    private readonly parts: DownloadParts,
    private readonly order: ShardOrder,
  ) {}

  /** The bytes that `run` would fetch now. */
  async estimate(signal: AbortSignal): Promise<number> {
    await this.findHeld();
    return retrying(async () => {
      const items = this.request();
      const listing = await listingOf(items).finally(() => items.return());
      return sizeOf(this.wanted(listing?.files ?? []));
    }, signal);
  }

  /** Undefined if the shard has been dropped. */
  async run(signal: AbortSignal): Promise<{ entry: ShardEntry; listing: ShardListing } | undefined> {
    const { id, ranges } = this.order;
    await this.findHeld();
    const listing = await retrying(() => this.attempt(signal), signal);
    const files = (listing?.files ?? []).flatMap((file) => this.held.get(file.id) ?? []);
    // An attempt that failed may have brought files which the last one had no use for.
    for (const file of this.fetched) {
      if (!files.includes(file)) await systemDisk.remove(this.parts.directory.pathOf(file.name));
    }
    if (listing === undefined) return undefined;
    const unreached = listing.unreached.length > 0 ? [...listing.unreached] : undefined;
    return { entry: { id, node: listing.node, ranges: [...ranges], files, gap: listing.gap, unreached }, listing };
  }

  /** An earlier file that has gone missing or been cut short is fetched again. */
  private async findHeld(): Promise<void> {
    for (const file of this.order.earlier?.files ?? []) {
      const found = await systemDisk.stat(this.parts.directory.pathOf(file.name));
      if (found?.sizeBytes === file.sizeBytes) this.held.set(file.source, file);
    }
  }

  private request(): AsyncGenerator<Received, void> {
    const { client, from } = this.parts;
    const { id: shard, ranges, earlier } = this.order;
    const known = [...this.held.keys()];
    const request: ShardRequest = {
      shard,
      ranges: [...ranges],
      known,
      from,
      previous: earlier?.node,
      failed: this.failed,
    };
    return readMessages(client.download('/backup/shard', {}, patiently(client, request)));
  }

  private wanted(files: ShardListing['files']): ShardListing['files'] {
    return files.filter((file) => !this.held.has(file.id));
  }

  private async attempt(signal: AbortSignal): Promise<ShardListing | undefined> {
    const items = this.request();
    let listing: ShardListing | undefined;
    try {
      listing = await listingOf(items);
      let rest: Uint8Array = new Uint8Array();
      const take = async (maxBytes: number): Promise<Uint8Array> => {
        signal.throwIfAborted();
        if (rest.length === 0) rest = await bytesOf(items);
        const bytes = rest.subarray(0, maxBytes);
        rest = rest.subarray(bytes.length);
        return bytes;
      };
      for (const file of this.wanted(listing?.files ?? [])) await this.receive(file, take);
      if (rest.length > 0 || !(await items.next()).done) throw new TransferError('more arrived than was announced');
      return listing;
    } catch (error) {
      if (listing !== undefined) this.failed.push(listing.node);
      throw error;
    } finally {
      await items.return();
    }
  }

  private async receive(
    { id: source, sizeBytes }: ShardListing['files'][number],
    take: (maxBytes: number) => Promise<Uint8Array>,
  ): Promise<void> {
    const { directory, stamp, onBytes } = this.parts;
    const name = `${stamp}.s${this.order.id}.${this.fetched.length + 1}.data`;
    const sink = await FileSink.create(directory.pathOf(name), sizeBytes);
    try {
      while (sink.dueBytes > 0) {
        const bytes = await take(sink.dueBytes);
        await sink.add(bytes);
        this.transferredBytes += bytes.length;
        onBytes(bytes.length);
      }
      const file = { name, sizeBytes, checksum: await sink.finish(), source };
      this.fetched.push(file);
      this.held.set(source, file);
    } catch (error) {
      await systemDisk.remove(directory.pathOf(name));
      throw error;
    } finally {
      await sink.close();
    }
  }
}

/** Undefined if the shard has been dropped. */
async function listingOf(items: AsyncGenerator<Received, void>): Promise<ShardListing | undefined> {
  const { done, value } = await items.next();
  if (done || value instanceof Uint8Array) throw new TransferError('the reply has no list of files');
  return value.kind === 'listing' ? value.listing : undefined;
}

async function bytesOf(items: AsyncGenerator<Received, void>): Promise<Uint8Array> {
  const { value } = await items.next();
  if (value instanceof Uint8Array) return value;
  throw new TransferError('less arrived than was announced');
}
