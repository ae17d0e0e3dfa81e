import type { VNode } from 'preact';
import type { NodeFigures } from '../../shared/cluster/report.ts';
import { counted, formatBytes } from '../../shared/cluster/wording.ts';
import { Sparkline } from '../cluster/gauges.tsx';
import { clusterRate, type Sample, sum, type Trend, trendOf } from '../cluster/samples.ts';
import type { Cluster } from '../cluster/use-cluster.ts';
import { formatCompact } from '../ui/format.ts';
import type { Tone } from '../ui/parts.tsx';
import { Coordinators, Nodes } from './members.tsx';
import { Verdict } from './verdict.tsx';

export function OverviewPage(cluster: Cluster): VNode {
  const { status, samples } = cluster;
  const writes = trendOf(samples, (upTo) => clusterRate(upTo, ({ pointsWritten }) => pointsWritten));
  const queries = trendOf(samples, (upTo) => clusterRate(upTo, (figures) => figures.queries));
  const stored = totalTrend(samples, ({ disk }) => disk.shardBytes);
  const queued = totalTrend(samples, ({ handoff }) => sum(handoff.map(({ queueBytes }) => queueBytes)));
  const answering = status.nodes.filter(({ figures }) => figures !== null).length;
  const where = answering < status.nodes.length ? `on ${counted(answering, 'node')}` : undefined;
  return (
    <>
      <Verdict {...status} />
      <div class="tiles">
        <Tile title="Writes" unit="points/s" trend={writes} format={formatCompact} />
        <Tile title="Queries" unit="per second" trend={queries} format={formatCompact} />
        <Tile
          title="Data on disk"
          unit={where ?? `in ${counted(status.shardCount, 'shard')}`}
          trend={stored}
          format={formatBytes}
        />
        <Tile
          title="Handoff queues"
          unit="to deliver"
          trend={queued}
          format={formatBytes}
          tone={queued.at(-1)?.[1] ? 'warning' : 'info'}
        />
      </div>
      <Nodes {...cluster} />
      <Coordinators {...cluster} />
    </>
  );
}

function totalTrend(samples: readonly Sample[], gauge: (figures: NodeFigures) => number): Trend {
  return samples.map(({ atMs, nodes }) => [atMs, sum([...nodes.values()].map(gauge))]);
}

interface TileProps {
  readonly title: string;
  readonly unit: string;
  readonly trend: Trend;
  readonly tone?: Tone;
  format(value: number): string;
}

function Tile({ title, unit, trend, tone, format }: TileProps): VNode {
  const latest = trend.at(-1)?.[1];
  return (
    <section class="card tile" aria-label={title}>
      <h2>{title}</h2>
      <p>
        <b>{latest === undefined ? '–' : format(latest)}</b> <span>{latest === undefined ? 'measuring…' : unit}</span>
      </p>
      <Sparkline trend={trend} tone={tone} />
    </section>
  );
}
