import type { Clock } from '../../../shared/host/clock.ts';
import { formatGoDuration } from '../../../shared/time/duration.ts';
import type { SelectStatement } from '../../influxql/ast.ts';
import { printExpression, printSelect } from '../../influxql/print.ts';
import type { StatementOutput } from '../result.ts';
import type { Plan } from './plan/prepare.ts';
import type { ClusterReader, NodeWork, Scan } from './scan/cluster.ts';
import { type Fragment, SERIES_KEY } from './scan/protocol.ts';
import type { Cost } from './scan/surveys.ts';

interface Tree {
  readonly label: string;
  readonly children?: readonly Tree[];
}

/** EXPLAIN: what each scan would read. */
export async function explain({ scans }: Plan, cluster: ClusterReader): Promise<StatementOutput[]> {
  const lines: string[] = [];
  for (const scan of scans) {
    const costs = (await cluster.estimate(scan)).sort((a, b) => a.node - b.node);
    const total = (name: Exclude<keyof Cost, 'node'>): number => costs.reduce((sum, cost) => sum + cost[name], 0);
    const { expression, auxiliary } = describe(scan.fragment);
    if (lines.length > 0) lines.push('');
    lines.push(
      `EXPRESSION: ${expression ?? '<nil>'}`,
      ...(auxiliary === undefined ? [] : [`AUXILIARY FIELDS: ${auxiliary}`]),
      `NUMBER OF SHARDS: ${total('shards')}`,
      `NUMBER OF SERIES: ${total('series')}`,
      `NUMBER OF BLOCKS: ${total('blocks')}`,
      `NUMBER OF VALUES: ${total('values')}`,
      ...costs.map(
        ({ node, shards, series, blocks, values }) =>
          `NODE ${node}: shards=${shards} series=${series} blocks=${blocks} values=${values}`,
      ),
    );
  }
  return textOutput('QUERY PLAN', lines);
}

/** EXPLAIN ANALYZE: runs the plan, drops its rows, and says what each node did. INTO writes nothing. */
export async function analyze(
  statement: SelectStatement,
  plan: Plan,
  clock: Clock,
  startMs: number,
): Promise<StatementOutput[]> {
  const plannedMs = clock.monotonicMs();
  let rows = 0;
  for await (const { times } of plan.frames) rows += times.length;
  const endMs = clock.monotonicMs();
  const duration = (ms: number): string => formatGoDuration(BigInt(Math.round(ms * 1e6)));
  const facts = leaves({
    execution_time: duration(endMs - plannedMs),
    planning_time: duration(plannedMs - startMs),
    total_time: duration(endMs - startMs),
    statement: printSelect(statement),
    rows,
  });
  return textOutput('EXPLAIN ANALYZE', [
    '.',
    ...draw([{ label: 'select', children: [...facts, ...plan.scans.map(scanTree)] }], ''),
  ]);
}

function describe({ columns, output }: Fragment): { expression?: string; auxiliary?: string } {
  const printed = columns.filter((column) => column !== SERIES_KEY).map((column) => printExpression(column));
  const expressions =
    output.kind === 'states'
      ? output.plan.aggregates.map(({ name, column }) => `${name}(${printed[column]})`)
      : printed.slice(0, output.driven ? 1 : 0);
  return {
    expression: expressions.join(', ') || undefined,
    auxiliary: printed.slice(expressions.length).join(', ') || undefined,
  };
}

function scanTree({ fragment, work }: Scan): Tree {
  const { expression, auxiliary } = describe(fragment);
  const facts = leaves({
    measurements: fragment.measurements.join(', '),
    expr: expression,
    auxiliary_fields: auxiliary,
  });
  const nodes = [...work]
    .sort(([a], [b]) => a - b)
    .map(([node, done]) => ({ label: `node ${node}`, children: workLeaves(done) }));
  return { label: 'scan', children: [...facts, ...nodes] };
}

function workLeaves({ shards, series, points, rows, decoded }: NodeWork): Tree[] {
  return leaves({
    shards,
    series,
    points_read: points,
    blocks_decoded: decoded.blocks,
    values_scanned: decoded.values,
    bytes_scanned: decoded.bytes,
    rows_sent: rows,
  });
}

function leaves(facts: Readonly<Record<string, string | number | undefined>>): Tree[] {
  return Object.entries(facts).flatMap(([name, value]) =>
    value === undefined ? [] : [{ label: `${name}: ${value}` }],
  );
}

function draw(trees: readonly Tree[], indent: string): string[] {
  return trees.flatMap(({ label, children = [] }, i) => {
    const isLast = i === trees.length - 1;
    return [`${indent}${isLast ? '└──' : '├──'} ${label}`, ...draw(children, `${indent}${isLast ? '    ' : '│   '}`)];
  });
}

function textOutput(column: string, lines: readonly string[]): StatementOutput[] {
  return [
    { kind: 'series', header: { columns: [column] } },
    { kind: 'rows', count: lines.length, columns: [{ kind: 'cells', values: lines }] },
  ];
}
