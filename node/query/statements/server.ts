import { compareText } from '../../../shared/series/text.ts';
import { formatGoDuration, MICROSECOND, MILLISECOND, SECOND } from '../../../shared/time/duration.ts';
import { floorTime } from '../../../shared/time/range.ts';
import type { StatementOf } from '../../influxql/statements.ts';
import type { Cell, SeriesHeader, StatementOutput } from '../result.ts';
import type { Output, Run } from './run.ts';
import { table } from './table.ts';

/** Only an admin sees the queries of others. */
export async function* showQueries(run: Run): Output {
  const { queries, warnings } = await run.queries.list(run.context.signal);
  for (const warning of warnings) run.warn(warning);
  const visible = queries.filter(({ userName }) => run.user.admin || userName === run.user.name);
  const rows = visible.map(({ id, text, database, elapsedMs, killed }) => {
    const ns = BigInt(Math.round(elapsedMs * 1e6));
    const unitNs = [SECOND, MILLISECOND, MICROSECOND].find((unit) => ns >= unit) ?? 1n;
    return [BigInt(id), text, database, formatGoDuration(floorTime(ns, unitNs)), killed ? 'killed' : 'running'];
  });
  yield* table({ columns: ['qid', 'query', 'database', 'duration', 'status'] }, rows);
}

/** This node's statistics. */
export async function* showStats({ module }: StatementOf<'showStats'>, { host }: Run): Output {
  if (module === 'indexes') {
    const memoryBytes = host.stats.snapshot((name) => name === 'storage').at(0)?.values.indexBytes ?? 0;
    return yield* record({ name: module }, { memoryBytes });
  }
  const statistics = await host.stats.collect(host.clock, (name) => module === '' || name === module);
  for (const { name, tags, values } of statistics) {
    const sortedTags = sortedEntries(tags).map(([key, value]) => ({ key, value }));
    yield* record(sortedTags.length === 0 ? { name } : { name, tags: sortedTags }, values);
  }
}

export function* showDiagnostics({ module }: StatementOf<'showDiagnostics'>, run: Run): Output {
  const { diagnostics, started, context, host, metadata } = run;
  const cluster = { clusterID: metadata.state.clusterId, nodeID: metadata.nodeId };
  const stats = host.stats.snapshot((name) => name === 'stats').at(0)?.values;
  const system = {
    ...diagnostics.system,
    currentTime: { time: context.now },
    started: { time: started },
    uptime: formatGoDuration(context.now - started),
  };
  for (const [name, values] of sortedEntries<Record<string, Cell>>({
    ...diagnostics,
    cluster,
    ...(stats && { stats }),
    system,
  })) {
    if (module === '' || name === module) yield* record({ name }, values);
  }
}

/** A series of one row, with its columns sorted by name. */
function record(
  header: Omit<SeriesHeader, 'columns'>,
  values: Readonly<Record<string, Cell>>,
): Iterable<StatementOutput> {
  const entries = sortedEntries(values);
  const row = entries.map(([, value]) =>
    typeof value === 'number' && Number.isInteger(value) ? BigInt(value) : value,
  );
  return table({ ...header, columns: entries.map(([column]) => column) }, [row]);
}

function sortedEntries<Value>(values: Readonly<Record<string, Value>>): [string, Value][] {
  return Object.entries(values).sort(([a], [b]) => compareText(a, b));
}
