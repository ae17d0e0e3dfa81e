import type { VNode } from 'preact';
import type { HandoffFigures } from '../../shared/cluster/report.ts';
import { formatBytes } from '../../shared/cluster/wording.ts';
import { Sparkline } from '../cluster/gauges.tsx';
import { handoffTo, nodeRate, type Sample, type Trend } from '../cluster/samples.ts';
import type { Cluster } from '../cluster/use-cluster.ts';
import { formatCount } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';
import { usePages } from '../ui/pager.tsx';
import { Badge, Card, Empty, Notice, Table } from '../ui/parts.tsx';

const QUEUES_PER_PAGE = 20;

interface Queue extends HandoffFigures {
  readonly source: number;
}

export function Queues({ status, samples }: Cluster): VNode {
  const queues = status.nodes
    .flatMap(({ id, figures }) => figures?.handoff.map((each): Queue => ({ ...each, source: id })) ?? [])
    .sort((a, b) => Math.sign(b.queueBytes) - Math.sign(a.queueBytes));
  const [shown, pager] = usePages(queues, QUEUES_PER_PAGE, 'Queues');
  const unknown = status.nodes.filter(({ figures }) => figures === null).map(({ id }) => `node ${id}`);
  return (
    <Card title="Handoff queues" aside="Writes that one node keeps for another that missed them">
      {unknown.length > 0 && (
        <Notice tone="info" title={`No answer from ${unknown.join(', ')}, so any queues kept there are not listed`} />
      )}
      {queues.length === 0 ? (
        <Empty icon="good" title="No writes are waiting">
          <p>When a node misses a write, the node that took it queues it on disk and delivers it later.</p>
        </Empty>
      ) : (
        <Table title="Handoff queues">
          <thead>
            <tr>
              <th>From and to</th>
              <th class="number">Waiting</th>
              <th class="spaced">State</th>
              <th class="trend">Trend</th>
              <th class="number">Coming in</th>
              <th class="number">Going out</th>
              <th class="number">Delivered</th>
              <th class="number">Shards</th>
            </tr>
          </thead>
          <tbody>
            {shown.map((queue) => (
              <QueueRow key={`${queue.source} ${queue.destination}`} queue={queue} samples={samples} />
            ))}
          </tbody>
        </Table>
      )}
      {pager}
    </Card>
  );
}

function QueueRow({ queue, samples }: { readonly queue: Queue; readonly samples: readonly Sample[] }): VNode {
  const { source, destination, queueBytes } = queue;
  const trend: Trend = samples.map(({ atMs, nodes }) => {
    const figures = nodes.get(source);
    return [atMs, figures && (handoffTo(figures, destination)?.queueBytes ?? 0)];
  });
  const rateOf = (counter: 'bytesQueued' | 'bytesDelivered'): string => {
    const rate = nodeRate(samples, source, (figures) => handoffTo(figures, destination)?.[counter] ?? 0);
    return rate === undefined ? '–' : `${formatBytes(rate)}/s`;
  };
  return (
    <tr>
      <th scope="row">
        <Link from={source} to={destination} />
      </th>
      <td class="number">
        <data value={queueBytes}>
          <b>{formatBytes(queueBytes)}</b>
        </data>
      </td>
      <td class="spaced">
        <State {...queue} />
      </td>
      <td class="trend">
        <Sparkline trend={trend} tone={queueBytes > 0 ? 'warning' : 'good'} />
      </td>
      <td class="number">{rateOf('bytesQueued')}</td>
      <td class="number">{rateOf('bytesDelivered')}</td>
      <td class="number">{formatBytes(queue.bytesDelivered)}</td>
      <td class="number">{formatCount(queue.queues.length)}</td>
    </tr>
  );
}

function Link({ from, to }: { readonly from: number; readonly to: number }): VNode {
  return (
    <b class="link">
      Node {from} <Icon name="arrow" />
      <span class="unseen">to</span> Node {to}
    </b>
  );
}

function State({ queues, queueBytes, destination }: Queue): VNode {
  const failing = queues.find(({ state }) => state === 'failing');
  if (failing !== undefined) {
    return (
      <>
        <Badge tone="critical">Failing</Badge>
        <small class="reason">{failing.error}</small>
      </>
    );
  }
  if (queueBytes === 0) return <Badge tone="good">Drained</Badge>;
  const states = queues.map(({ state }) => state);
  if (states.includes('waiting')) return <Badge tone="warning">Waiting for node {destination}</Badge>;
  return <Badge tone="info">{states.includes('forwarding') ? 'Forwarding to new owners' : 'Delivering'}</Badge>;
}
