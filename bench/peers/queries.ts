/** The compared queries, and each server's answer in one form. */
import { FIELDS, INTERVAL_SECONDS, START_SECONDS } from '../harness/dataset.ts';
import { DATABASE, type Series } from '../harness/http.ts';

const HOUR = 3600;
const EIGHT_HOSTS = [3, 141, 265, 358, 479, 626, 793, 846].map((host) => `host_${host}`);

export interface Query {
  readonly name: string;
  readonly influxql: string;
  /** Where there is none, the peer is InfluxDB. */
  readonly promql?: { readonly text: string; readonly span: Span; readonly stepSeconds: number };
}

interface Span {
  readonly start: number;
  readonly end: number;
}

/** Each value, by its host, field and time. */
export type Answer = Map<string, number | string | null>;

export function queriesOver(steps: number): Query[] {
  const all = { start: START_SECONDS, end: START_SECONDS + Math.ceil((steps * INTERVAL_SECONDS) / HOUR) * HOUR };
  const middle = all.start + Math.floor((all.end - all.start) / HOUR / 2) * HOUR;
  const hour = { start: middle, end: middle + HOUR };
  const [field] = FIELDS;
  const means = (fields: readonly string[], name: string): Query => ({
    name,
    influxql: `SELECT ${calls('mean', fields)} FROM cpu WHERE ${during(all)} GROUP BY time(1h), hostname`,
    promql: {
      text: `avg(avg_over_time({${names(fields)}}[1h])) by (__name__, hostname)`,
      span: all,
      stepSeconds: HOUR,
    },
  });
  const anyOfEight = EIGHT_HOSTS.map((host) => `hostname = '${host}'`).join(' OR ');
  return [
    {
      name: 'One host, max per minute, 1 h',
      influxql: `SELECT ${calls('max', [field])} FROM cpu WHERE hostname = 'host_7' AND ${during(hour)} GROUP BY time(1m)`,
      promql: {
        text: `max(max_over_time({${names([field])},hostname="host_7"}[1m])) by (__name__)`,
        span: hour,
        stepSeconds: 60,
      },
    },
    {
      name: '8 hosts, max of 10 fields per hour',
      influxql: `SELECT ${calls('max', FIELDS)} FROM cpu WHERE (${anyOfEight}) AND ${during(all)} GROUP BY time(1h)`,
      promql: {
        text: `max(max_over_time({${names(FIELDS)},hostname=~"${EIGHT_HOSTS.join('|')}"}[1h])) by (__name__)`,
        span: all,
        stepSeconds: HOUR,
      },
    },
    means([field], 'Mean of 1 field per host and hour'),
    means(FIELDS, 'Mean of 10 fields per host and hour'),
    { name: 'Last row of every host', influxql: 'SELECT * FROM cpu GROUP BY hostname ORDER BY time DESC LIMIT 1' },
    { name: 'Rows with one field over 90, 1 h', influxql: `SELECT * FROM cpu WHERE ${field} > 90 AND ${during(hour)}` },
  ];
}

export function influxqlUrl(baseUrl: string, { influxql }: Query): string {
  return `${baseUrl}/query?${new URLSearchParams({ db: DATABASE, epoch: 's', q: influxql })}`;
}

/** A PromQL window ends at its time and includes it, so each is asked for at the last second of InfluxQL's. */
export function promqlUrl(baseUrl: string, { text, span, stepSeconds }: NonNullable<Query['promql']>): string {
  const range = { start: `${span.start + stepSeconds - 1}`, end: `${span.end - 1}`, step: `${stepSeconds}` };
  return `${baseUrl}/api/v1/query_range?${new URLSearchParams({ query: text, ...range, nocache: '1' })}`;
}

export function readInfluxql(body: Buffer): Answer {
  const { results } = JSON.parse(body.toString()) as { results: { series?: (Series & { columns: string[] })[] }[] };
  const answer: Answer = new Map();
  for (const { tags, columns, values } of results[0].series ?? []) {
    for (const row of values) {
      const host = tags?.hostname ?? row[columns.indexOf('hostname')] ?? '';
      for (let i = 1; i < row.length; i++) if (row[i] !== null) answer.set(`${host} ${columns[i]} ${row[0]}`, row[i]);
    }
  }
  return answer;
}

export function readPromql(body: Buffer, stepSeconds: number): Answer {
  type Result = { metric: { __name__: string; hostname?: string }; values: [number, string][] };
  const { data } = JSON.parse(body.toString()) as { data: { result: Result[] } };
  const answer: Answer = new Map();
  for (const { metric, values } of data.result) {
    const series = `${metric.hostname ?? ''} ${metric.__name__.replace('cpu_', '')}`;
    for (const [time, value] of values) answer.set(`${series} ${time + 1 - stepSeconds}`, Number(value));
  }
  return answer;
}

/** The first way in which two answers differ, beyond the rounding of a sum. */
export function findDifference(ours: Answer, theirs: Answer): string | undefined {
  if (ours.size === 0 || ours.size !== theirs.size) return `${ours.size} values against ${theirs.size}`;
  for (const [key, value] of ours) {
    const other = theirs.get(key);
    const isClose = typeof value === 'number' && typeof other === 'number' && Math.abs(value - other) < 1e-9;
    if (value !== other && !isClose) return `${value} against ${other} for "${key}"`;
  }
  return undefined;
}

function calls(name: string, fields: readonly string[]): string {
  return fields.map((field) => `${name}(${field}) AS ${field}`).join(', ');
}

function names(fields: readonly string[]): string {
  return `__name__${fields.length === 1 ? '=' : '=~'}"${fields.map((field) => `cpu_${field}`).join('|')}"`;
}

function during({ start, end }: Span): string {
  return `time >= ${start}s AND time < ${end}s`;
}
