import type { ShardHandler, ShardReads, ShardRouter } from '../shard-router.ts';
import type { ClusterStatistics } from '../statistics.ts';
import { readMethod } from './protocol.ts';
import { type ReadParts, serveRead } from './serve.ts';
import { ShardRead } from './shard-read.ts';

/** The reads that InfluxDB counts apart. Any other is a `createIteratorReq`. */
const COUNTERS = new Map<string, keyof ClusterStatistics>([
  ['select.schema', 'fieldDimensionsReq'],
  ['select.cost', 'iteratorCostReq'],
]);

export class Router implements ShardRouter {
  private readonly registrations: (() => void)[] = [];

  constructor(
    private readonly parts: ReadParts,
    private readonly statistics: ClusterStatistics,
  ) {}

  register<Request, Chunk>(name: string, handler: ShardHandler<Request, Chunk>): ShardReads<Request, Chunk> {
    const { parts } = this;
    const method = readMethod<Request, Chunk>(name);
    this.registrations.push(
      parts.rpc.handleStream(method, (read, { signal }) => {
        this.statistics[COUNTERS.get(name) ?? 'createIteratorReq']++;
        return serveRead(parts, handler, read, signal);
      }),
    );
    return {
      stream: (options, attempt) => new ShardRead(parts, method, handler, options).stream(attempt),
      collect: (options, request) => new ShardRead(parts, method, handler, options).collect(request),
    };
  }

  stop(): void {
    for (const unregister of this.registrations) unregister();
  }
}
