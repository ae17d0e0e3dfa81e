import type { Host } from '../../../shared/host/host.ts';
import type { MetadataReplica } from '../../../shared/metadata/replica.ts';
import type { ExplainStatement, SelectStatement } from '../../influxql/ast.ts';
import type { ShardRouter } from '../../replication/shard-router.ts';
import type { SelectRunner, StatementContext } from '../context.ts';
import type { StatementOutput } from '../result.ts';
import { analyze, explain } from './explain.ts';
import { type Destination, writeInto } from './into.ts';
import { Meter, type Pool } from './meter.ts';
import { seriesOutput } from './output.ts';
import { prepare } from './plan/prepare.ts';
import { ClusterReader } from './scan/cluster.ts';
import { registerReads, type SelectReads } from './scan/reads.ts';
import { type SelectSettings, selectSettings } from './settings.ts';

export interface SelectParts extends Destination {
  readonly metadata: Pick<MetadataReplica, 'state'>;
  readonly router: ShardRouter;
}

/** Runs SELECT and EXPLAIN, and serves other nodes' fragments until the router stops. See `docs/queries.md`. */
export class SelectEngine implements SelectRunner {
  private readonly reads: SelectReads;
  private readonly pool: Pool = { heldBytes: 0, lastTurn: Promise.resolve() };
  /** Without the section's other settings, since they travel with every request. */
  private readonly limits: SelectSettings;

  constructor(
    private readonly host: Host,
    settings: SelectSettings,
    private readonly parts: SelectParts,
  ) {
    this.limits = Object.fromEntries(
      Object.entries(settings).filter(([name]) => name in selectSettings),
    ) as SelectSettings;
    this.reads = registerReads(
      host,
      parts.router,
      (signal, limits) => new Meter(host.clock, this.pool, signal, limits),
    );
  }

  async *run(
    statement: SelectStatement | ExplainStatement,
    { now, signal }: StatementContext,
  ): AsyncIterable<StatementOutput> {
    const { clock, random } = this.host;
    const startMs = clock.monotonicMs();
    const select = statement.kind === 'explain' ? statement.statement : statement;
    const meter = new Meter(clock, this.pool, signal, this.limits);
    const cluster = new ClusterReader(this.reads, this.parts.metadata.state, meter);
    try {
      const plan = await prepare(select, { cluster, meter, random, now });
      if (statement.kind === 'explain') {
        yield* await (statement.analyze ? analyze(select, plan, clock, startMs) : explain(plan, cluster));
      } else {
        yield* select.target === undefined ? seriesOutput(plan) : writeInto(plan, select.target, this.parts, meter);
      }
    } finally {
      meter.close();
    }
    for (const text of cluster.warnings) yield { kind: 'message', message: { level: 'warning', text } };
  }
}
