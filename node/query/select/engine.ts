import type { Host } from '../../../shared/host/host.ts';
import type { MetadataReplica } from '../../../shared/metadata/replica.ts';
import type { ExplainStatement, SelectStatement } from '../../influxql/ast.ts';
import type { ShardRouter } from '../../replication/shard-router.ts';
import type { SelectRunner, StatementContext } from '../context.ts';
import type { StatementOutput } from '../result.ts';
import { analyze, explain } from './explain.ts';
import { type Destination, writeInto } from './into.ts';
import { Meter } from './meter.ts';
import { seriesOutput } from './output.ts';
import { prepare } from './plan/prepare.ts';
import { ClusterReader, registerReads, type SelectReads } from './scan/cluster.ts';
import type { SelectSettings } from './settings.ts';

export interface SelectParts extends Destination {
  readonly metadata: Pick<MetadataReplica, 'state'>;
  readonly router: ShardRouter;
}

/** Runs SELECT and EXPLAIN, and serves other nodes' fragments until the router stops. See `docs/queries.md`. */
export class SelectEngine implements SelectRunner {
  private readonly reads: SelectReads;

  constructor(
    private readonly host: Host,
    private readonly settings: SelectSettings,
    private readonly parts: SelectParts,
  ) {
    this.reads = registerReads(parts.router, host.clock);
  }

  async *run(
    statement: SelectStatement | ExplainStatement,
    { now, signal }: StatementContext,
  ): AsyncIterable<StatementOutput> {
    const { clock, random } = this.host;
    const startMs = clock.monotonicMs();
    const select = statement.kind === 'explain' ? statement.statement : statement;
    const meter = new Meter(clock, signal, this.settings);
    const cluster = new ClusterReader(this.reads, this.parts.metadata.state, meter);
    const plan = await prepare(select, { cluster, meter, random, now });

    if (statement.kind === 'explain') {
      yield* await (statement.analyze ? analyze(select, plan, clock, startMs) : explain(plan, cluster));
    } else if (select.target !== undefined) {
      yield* writeInto(plan, select.target, this.parts, meter);
    } else yield* seriesOutput(plan);

    for (const text of cluster.warnings) yield { kind: 'message', message: { level: 'warning', text } };
  }
}
