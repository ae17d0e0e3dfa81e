import type { Host } from '../../../../shared/host/host.ts';
import type { LocalShards, ShardReads, ShardRouter } from '../../../replication/shard-router.ts';
import type { Meter } from '../meter.ts';
import type { SelectSettings } from '../settings.ts';
import type { Fragment, FragmentChunk } from './protocol.ts';
import { type MeasurementSchema, type SchemaRequest, serveSchema } from './schema.ts';
import { serveFragment } from './serve.ts';
import { type Cost, serveCost, serveTagSets, type TagSetList, type TagSetRequest } from './surveys.ts';

export interface SelectReads {
  readonly schema: ShardReads<SchemaRequest, MeasurementSchema[]>;
  readonly tagSets: ShardReads<TagSetRequest, TagSetList>;
  readonly cost: ShardReads<Fragment, Cost>;
  readonly fragment: ShardReads<Fragment, FragmentChunk>;
}

/** Serves SELECT's requests on this node, under the asking node's limits, and returns the ways to send them. */
export function registerReads(
  host: Host,
  router: ShardRouter,
  openMeter: (signal: AbortSignal, limits: SelectSettings) => Meter,
): SelectReads {
  function register<Request extends { readonly limits: SelectSettings }, Chunk>(
    name: string,
    serve: (request: Request, shards: LocalShards, meter: Meter, host: Host) => AsyncIterable<Chunk>,
  ): ShardReads<Request, Chunk> {
    return router.register(name, async function* (request: Request, shards) {
      const meter = openMeter(shards.signal, request.limits);
      try {
        yield* serve(request, shards, meter, host);
      } finally {
        meter.close();
      }
    });
  }
  return {
    schema: register('select.schema', serveSchema),
    tagSets: register('select.tagSets', serveTagSets),
    cost: register('select.cost', serveCost),
    fragment: register('select.fragment', serveFragment),
  };
}
