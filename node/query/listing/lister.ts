import type { Clock } from '../../../shared/host/clock.ts';
import { compileFilter } from '../../../shared/series/filter.ts';
import type { LocalShards, ReadOptions, ShardReads, ShardRouter } from '../../replication/shard-router.ts';
import { mergeChunks } from './merge.ts';
import { Page } from './page.ts';
import type { Listing } from './request.ts';
import { tuplesOf } from './subjects.ts';
import { type PackedTuple, packTuple, unpackTuple } from './tuple.ts';

/** The most tuples that a node holds for one listing. A longer one takes a pass over the index for each page. */
const PAGE_TUPLES = 250_000;
const CHUNK_TUPLES = 2048;
const SLICE_MS = 10;

interface ListingRequest extends Listing {
  /** Where to go on from, after a replica has failed. */
  readonly after: PackedTuple | undefined;
}

/** Answers questions about series, tags and fields from all over the cluster, in order and in bounded memory. */
export class Lister {
  private readonly reads: ShardReads<ListingRequest, readonly PackedTuple[]>;

  constructor(
    private readonly clock: Clock,
    router: ShardRouter,
    private readonly pageTuples = PAGE_TUPLES,
  ) {
    this.reads = router.register('listing', (request, shards) => this.listLocal(request, shards));
  }

  /** Batches of distinct tuples, ascending. There may be more than `listing.limit`, but only that many are complete. */
  async *list(listing: Listing, options: Omit<ReadOptions, 'shards'>): AsyncGenerator<string[][]> {
    const shards = [...new Set(listing.selections.flatMap((selection) => selection.shards))];
    let after: PackedTuple | undefined;
    const chunks = this.reads.stream({ ...options, shards }, (open) =>
      mergeChunks(open({ ...listing, after }).map((stream) => stream.chunks)),
    );
    for await (const chunk of chunks) {
      after = chunk.at(-1);
      yield chunk.map(unpackTuple);
      if (chunk.length >= CHUNK_TUPLES) await this.clock.yield();
      options.signal.throwIfAborted();
    }
  }

  private async *listLocal(request: ListingRequest, shards: LocalShards): AsyncGenerator<readonly PackedTuple[]> {
    let { after, limit: wanted = Number.POSITIVE_INFINITY } = request;
    while (wanted > 0) {
      const capacity = Math.min(wanted, this.pageTuples);
      const page = new Page(after, capacity);
      await this.fill(page, request, shards);
      const tuples = page.tuples();
      for (let i = 0; i < tuples.length; i += CHUNK_TUPLES) yield tuples.slice(i, i + CHUNK_TUPLES);
      if (tuples.length < capacity) return;
      after = tuples.at(-1);
      wanted -= capacity;
    }
  }

  private async fill(page: Page, listing: Listing, shards: LocalShards): Promise<void> {
    const selections = listing.selections.map((each) => ({
      shards: new Set(each.shards),
      test: compileFilter(each.measurements),
    }));
    const leadsWithName = listing.subject.kind !== 'members' || listing.subject.of !== 'MEASUREMENT';
    let sliceEndMs = this.clock.monotonicMs() + SLICE_MS;
    const pause = async (): Promise<void> => {
      await this.clock.yield();
      shards.signal.throwIfAborted();
      sliceEndMs = this.clock.monotonicMs() + SLICE_MS;
    };
    for (const shard of shards.ids) {
      const reader = await shards.open(shard);
      if (reader === undefined) continue;
      for (const measurement of reader.measurements()) {
        if (this.clock.monotonicMs() > sliceEndMs) await pause();
        const isWanted = selections.some(({ shards, test }) => shards.has(shard) && test({ measurement, tags: [] }));
        if (!isWanted || (leadsWithName && !page.admits(packTuple([measurement])))) continue;
        for (const tuple of tuplesOf({ shard, reader, measurement }, listing)) {
          page.offer(packTuple(tuple));
          if (this.clock.monotonicMs() > sliceEndMs) await pause();
        }
      }
      reader.close();
    }
  }
}
