/** Rates, from the counters in successive reports. */
import type { ClusterReport, HandoffFigures, NodeFigures } from '../../shared/cluster/report.ts';

/** What the nodes that answered said at one time. */
export interface Sample {
  /** On the page's monotonic clock. */
  readonly atMs: number;
  readonly nodes: ReadonlyMap<number, NodeFigures>;
}

export type Counter = (figures: NodeFigures) => number;

/** A value at a sample's time; undefined where it is not known. */
export type Trend = readonly (readonly [atMs: number, value: number | undefined])[];

export const WINDOW_MS = 120_000;
/** Over less than this, a rate is mostly noise. */
const MIN_INTERVAL_MS = 500;
/** A rate spans this much where it can, so that a client's batches do not make it jump about. */
const RATE_SPAN_MS = 10_000;

export function addSample(samples: readonly Sample[], report: ClusterReport, atMs: number): Sample[] {
  const nodes = new Map(report.nodes.flatMap(({ id, figures }) => (figures === null ? [] : [[id, figures] as const])));
  const kept = samples.filter((sample) => sample.atMs >= atMs - WINDOW_MS && sample.atMs <= atMs - MIN_INTERVAL_MS);
  return [...kept, { atMs, nodes }];
}

/** How far a node's counter rose over the latest `spanMs`, or since its restart if that is later. */
export function riseOf(
  samples: readonly Sample[],
  node: number,
  counter: Counter,
  spanMs: number,
): { readonly rise: number; readonly overMs: number } | undefined {
  const last = samples.at(-1)?.nodes.get(node);
  if (last === undefined) return undefined;
  let first = last;
  for (let index = samples.length - 2; index >= 0 && last.uptimeMs - first.uptimeMs < spanMs; index--) {
    const earlier = samples[index].nodes.get(node);
    if (earlier === undefined || earlier.uptimeMs >= first.uptimeMs || counter(earlier) > counter(first)) break;
    first = earlier;
  }
  return first === last ? undefined : { rise: counter(last) - counter(first), overMs: last.uptimeMs - first.uptimeMs };
}

/** Per second. Undefined until the node has answered twice running. */
export function nodeRate(samples: readonly Sample[], node: number, counter: Counter): number | undefined {
  const change = riseOf(samples, node, counter, RATE_SPAN_MS);
  return change && (1000 * change.rise) / change.overMs;
}

/** The sum of the rates that are known. */
export function clusterRate(samples: readonly Sample[], counter: Counter): number | undefined {
  const rates = [...(samples.at(-1)?.nodes.keys() ?? [])].flatMap((node) => nodeRate(samples, node, counter) ?? []);
  return rates.length === 0 ? undefined : sum(rates);
}

/** What `measure` would have said at each sample. */
export function trendOf(samples: readonly Sample[], measure: (upTo: readonly Sample[]) => number | undefined): Trend {
  return samples.map(({ atMs }, index) => [atMs, measure(samples.slice(0, index + 1))]);
}

export function handoffTo({ handoff }: NodeFigures, destination: number): HandoffFigures | undefined {
  return handoff.find((each) => each.destination === destination);
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
