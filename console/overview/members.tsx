import type { VNode } from 'preact';
import { knowsWhoIsUp } from '../../shared/cluster/findings.ts';
import type { DiskFigures, MemberReport, NodeReport } from '../../shared/cluster/report.ts';
import { formatBytes } from '../../shared/cluster/wording.ts';
import { Meter } from '../cluster/gauges.tsx';
import { type Counter, nodeRate } from '../cluster/samples.ts';
import type { Cluster } from '../cluster/use-cluster.ts';
import { formatCompact, formatCount, formatDuration } from '../ui/format.ts';
import { Badge, Card, Table } from '../ui/parts.tsx';

const UNKNOWN = '–';

export function Nodes({ status, samples }: Cluster): VNode {
  const rateOf = (node: number, counter: Counter): string => {
    const rate = nodeRate(samples, node, counter);
    return rate === undefined ? UNKNOWN : formatCompact(rate);
  };
  return (
    <Card title="Data nodes">
      <Table title="Data nodes">
        <thead>
          <tr>
            <th class="member">Node</th>
            <th class="state">State</th>
            <th class="number">Points/s</th>
            <th class="number">Queries/s</th>
            <th class="number">Shards</th>
            <th class="number">Data</th>
            <th class="disk">Disk</th>
            <th>Up for</th>
            <th class="number">Release</th>
          </tr>
        </thead>
        <tbody>
          {status.nodes.map(({ figures, ...node }) => (
            <tr key={node.id}>
              <Identity noun="Node" member={node} />
              <td>
                <State {...node} isKnown={knowsWhoIsUp(status)} /> <Mode mode={node.mode} />
              </td>
              <td class="number">{rateOf(node.id, ({ pointsWritten }) => pointsWritten)}</td>
              <td class="number">{rateOf(node.id, ({ queries }) => queries)}</td>
              <td class="number">{formatCount(node.shardCount)}</td>
              <td class="number">{figures ? formatBytes(figures.disk.shardBytes) : UNKNOWN}</td>
              <td class="disk">{figures ? <Disk {...figures.disk} /> : UNKNOWN}</td>
              <td>{figures ? formatDuration(figures.uptimeMs) : UNKNOWN}</td>
              <td class="number">{node.version}</td>
            </tr>
          ))}
        </tbody>
      </Table>
    </Card>
  );
}

export function Coordinators({ status }: Cluster): VNode {
  return (
    <Card title="Coordinators">
      <Table title="Coordinators">
        <thead>
          <tr>
            <th class="member">Coordinator</th>
            <th class="state">State</th>
            <th>Role</th>
            <th class="number">Release</th>
          </tr>
        </thead>
        <tbody>
          {status.coordinators.map((member) => (
            <tr key={member.id}>
              <Identity noun="Coordinator" member={member} />
              <td>
                <State {...member} isKnown={knowsWhoIsUp(status)} />
              </td>
              <td>{member.id === status.leader ? 'Leader' : 'Follower'}</td>
              <td class="number">{member.version}</td>
            </tr>
          ))}
        </tbody>
      </Table>
    </Card>
  );
}

function Identity({ noun, member }: { readonly noun: string; readonly member: MemberReport }): VNode {
  const labels = Object.entries(member.labels).map(([key, value]) => `${key}=${value}`);
  return (
    <th scope="row">
      <b>
        {noun} {member.id}
      </b>{' '}
      {member.name}
      <small>{[member.httpAddress, ...labels].join(' · ')}</small>
    </th>
  );
}

function State({ up, error, fault, isKnown }: MemberReport & { readonly isKnown: boolean }): VNode {
  // One that has answered is up in any case.
  if (!isKnown && error !== null) return <Badge tone="info">Unknown</Badge>;
  if (!up) return <Badge tone="critical">Down</Badge>;
  if (error !== null) return <Badge tone="warning">Silent</Badge>;
  return fault === null ? <Badge tone="good">Up</Badge> : <Badge tone="warning">Not ready</Badge>;
}

function Mode({ mode }: Pick<NodeReport, 'mode'>): VNode | null {
  return mode === 'active' ? null : <Badge tone="info">{mode[0].toUpperCase() + mode.slice(1)}</Badge>;
}

function Disk({ totalBytes, freeBytes, isFull }: DiskFigures): VNode {
  return (
    <>
      <Meter share={1 - freeBytes / totalBytes} tone={isFull ? 'critical' : 'info'} />
      <small>
        {formatBytes(freeBytes)} free of {formatBytes(totalBytes)}
      </small>
    </>
  );
}
