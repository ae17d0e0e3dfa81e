import type { Clock } from '../../../shared/host/clock.ts';
import { compileFilter } from '../../../shared/series/filter.ts';
import type { LocalShards, ReadOptions, ShardReads, ShardRouter } from '../../replication/shard-router.ts';
import { ListingCondition } from './conditions.ts';
import { mergeChunks } from './merge.ts';
import { Pacer } from './pacer.ts';
import { Page } from './page.ts';
import type { Listing } from './request.ts';
import { tuplesOf } from './subjects.ts';
import { type PackedTuple, packTuple, unpackTuple } from './tuple.ts';

/** The most tuples that a node holds for one listing. A longer one takes a pass over the index for each page. */
const PAGE_TUPLES = 250_000;
const CHUNK_TUPLES = 2048;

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

  /** Batches of distinct tuples, ascending. Beyond the listing's limits there may be more, with gaps. */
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
    const condition = new ListingCondition(listing.condition);
    const pacer = new Pacer(this.clock, shards.signal);
    for (const shard of shards.ids) {
      const reader = await shards.open(shard);
      if (reader === undefined) continue;
      for (const measurement of reader.measurements()) {
        if (pacer.isDue) await pacer.pause();
        const isWanted = selections.some(({ shards, test }) => shards.has(shard) && test({ measurement, tags: [] }));
        if (!isWanted || (leadsWithName && !page.admits(packTuple([measurement])))) continue;
        const tuples = tuplesOf({ shard, reader, measurement }, listing.subject, condition);
        await offerAll(page, await this.lowest(tuples, listing.limitPerMeasurement, pacer), pacer);
      }
      reader.close();
    }
  }

  /** At least the lowest `limit` of the tuples. */
  private async lowest(
    tuples: Iterable<PackedTuple>,
    limit: number | undefined,
    pacer: Pacer,
  ): Promise<Iterable<PackedTuple>> {
    if (limit === undefined || limit > this.pageTuples) return tuples;
    const page = new Page(undefined, limit);
    await offerAll(page, tuples, pacer);
    return page.tuples();
  }
}

async function offerAll(page: Page, tuples: Iterable<PackedTuple>, pacer: Pacer): Promise<void> {
  for (const tuple of tuples) {
    page.offer(tuple);
    if (pacer.isDue) await pacer.pause();
  }
}
