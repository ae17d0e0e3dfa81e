/** The statistics in Prometheus's text format, under names that follow its conventions. */
import type { Host } from '../host/host.ts';
import { isGauge } from './gauges.ts';
import { forEachInTurns, perTags, type Statistic, type StatisticTags } from './registry.ts';

export const METRICS_CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** They would double the size of every shard's samples, and tell no two of them apart. */
const REDUNDANT_SHARD_TAGS = ['engine', 'indexType', 'path', 'walPath'];

/** The last word of a field that holds a time, and how many of that unit make a second. */
const UNITS_PER_SECOND = new Map([
  ['ns', 1e9],
  ['ms', 1e3],
  ['duration', 1e9],
]);

/** One field of all the statistics of one name. */
interface Metric {
  readonly name: string;
  readonly divisor: number;
  text: string;
}

/** The body of `GET /metrics`. `version` is Tidemark's release. */
export async function renderMetrics({ stats, clock }: Pick<Host, 'stats' | 'clock'>, version: string): Promise<Buffer> {
  const metrics = new Map<string, Map<string, Metric>>();
  const labelsOf = perTags(formatLabels);
  const addSamples = ({ name, tags, values }: Statistic): void => {
    const byField = metrics.get(name) ?? new Map<string, Metric>();
    metrics.set(name, byField);
    const labels = labelsOf(tags);
    for (const field in values) {
      let metric = byField.get(field);
      if (metric === undefined) {
        metric = describeMetric(name, field);
        byField.set(field, metric);
      }
      metric.text += `${metric.name}${labels} ${formatNumber(values[field] / metric.divisor)}\n`;
    }
  };
  await forEachInTurns(clock, await stats.collect(clock), addSamples);

  const build = 'tidemark_build_info';
  const parts = [
    Buffer.from(`${heading(build, 'The release that runs.', 'gauge')}${build}${formatLabels({ version })} 1\n`),
  ];
  for (const byField of metrics.values()) {
    for (const { text } of byField.values()) {
      parts.push(Buffer.from(text));
      if (text.length > 100_000) await clock.yield();
    }
  }
  return Buffer.concat(parts);
}

/** `writeReqDurationNs` of `httpd` is `tidemark_httpd_write_req_duration_seconds_total`. */
function describeMetric(statistic: string, field: string): Metric {
  const type = isGauge(statistic, field) ? 'gauge' : 'counter';
  const prefix = snakeCase(statistic);
  // Prometheus gives `total` and `count` meanings of its own, and `rpc_rpc_calls` would only stutter.
  const words = snakeCase(field)
    .split('_')
    .filter((word, index) => !(index === 0 && word === prefix) && !(word === 'total' && type === 'counter'))
    .map((word) => (word === 'count' ? 'number' : word));
  const divisor = UNITS_PER_SECOND.get(words.at(-1) ?? '');
  if (divisor !== undefined && words.at(-1) !== 'duration') words.pop();
  if (divisor !== undefined) words.push('seconds');
  if (type === 'counter') words.push('total');
  const name = ['tidemark', prefix, ...words].join('_');
  return { name, divisor: divisor ?? 1, text: heading(name, `${field} of the statistic ${statistic}.`, type) };
}

function heading(name: string, help: string, type: 'gauge' | 'counter'): string {
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`;
}

function snakeCase(name: string): string {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .replace(/([A-Z])([A-Z][a-z])/g, '$1_$2')
    .replace(/\W/g, '_')
    .toLowerCase();
}

function formatLabels(tags: StatisticTags): string {
  const labels = Object.entries(tags)
    .filter(([key]) => !('walPath' in tags && REDUNDANT_SHARD_TAGS.includes(key)))
    .map(([key, value]) => `${snakeCase(key)}="${value.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`);
  return labels.length === 0 ? '' : `{${labels.join(',')}}`;
}

function formatNumber(value: number): string {
  return Number.isFinite(value) ? String(value) : String(value).replace('Infinity', 'Inf');
}
