import type { VNode } from 'preact';
import { formatTime } from '../ui/format.ts';
import { Badge, Empty, Notice, type Tone } from '../ui/parts.tsx';
import { linkTo } from '../ui/route.ts';
import type { Cluster, Polling, Watch } from './use-cluster.ts';

export const HEALTH = {
  healthy: { tone: 'good', label: 'Healthy' },
  degraded: { tone: 'warning', label: 'Degraded' },
  critical: { tone: 'critical', label: 'Critical' },
} satisfies Record<string, { tone: Tone; label: string }>;

interface LiveProps {
  readonly watch: Watch;
  readonly needs: Polling['shards'];
  readonly page: (cluster: Cluster) => VNode;
}

/** Draws a page from the latest status, or says why it cannot. What is out of date is greyed. */
export function Live({ watch, needs, page: Page }: LiveProps): VNode {
  const { failure } = watch;
  const cluster = needs === 'all' && watch.shards !== 'all' ? undefined : watch.cluster;
  if (failure?.isForbidden) {
    return (
      <div class="card">
        <Empty icon="lock" title="Only an admin can see the cluster">
          <p>The server says: {failure.message}.</p>
          <a class="button primary" href={linkTo('explore')}>
            Explore your data
          </a>
        </Empty>
      </div>
    );
  }
  return (
    <div class="stack">
      {failure && (
        <Notice tone="critical" title={`No news of the cluster: ${failure.message}`}>
          <p>
            {cluster && `What you see is from ${formatTime(Date.parse(cluster.status.time))} UTC. `}
            This page keeps trying. Every other data node serves the same console.
          </p>
        </Notice>
      )}
      {cluster && (
        <div class={failure ? 'stack stale' : 'stack'}>
          <Page {...cluster} />
        </div>
      )}
      {!cluster && !failure && (
        <div class="card busy" role="status">
          <Empty title="Asking the nodes…" />
        </div>
      )}
    </div>
  );
}

export function HealthBadge({ cluster, failure }: Watch): VNode | null {
  if (failure?.isForbidden || (cluster === undefined && failure === undefined)) return null;
  const { tone, label } =
    cluster && !failure ? HEALTH[cluster.status.health] : { ...HEALTH.critical, label: 'No news' };
  return (
    <a href={linkTo('overview')} aria-live="polite">
      <span class="unseen">Cluster: </span>
      <Badge tone={tone}>{label}</Badge>
    </a>
  );
}
