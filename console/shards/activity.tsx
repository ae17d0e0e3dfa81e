import type { VNode } from 'preact';
import type { ClusterReport, MoveReport } from '../../shared/cluster/report.ts';
import { formatBytes } from '../../shared/cluster/wording.ts';
import { Meter } from '../cluster/gauges.tsx';
import { usePages } from '../ui/pager.tsx';
import { Card, Table } from '../ui/parts.tsx';
import { REPAIR_WORDS } from './detail.tsx';

const JOBS_PER_PAGE = 8;

interface Job {
  readonly shard: number;
  readonly policy: string;
  readonly nodes: string;
  readonly cause: string;
  readonly state: string;
  readonly error?: string | null;
  readonly copiedBytes?: number;
  readonly totalBytes?: number;
}

/** The moves and repairs that are under way or waiting. */
export function Activity(report: ClusterReport): VNode {
  const jobs = jobsOf(report);
  const [shown, pager] = usePages(jobs, JOBS_PER_PAGE, 'Jobs');
  const pause = report.isRebalancePaused && 'Rebalancing is paused';
  if (jobs.length === 0) return <Card title="Moves and repairs" aside={pause || 'None is under way'} />;
  return (
    <Card title="Moves and repairs" aside={pause}>
      <Table title="Moves and repairs">
        <thead>
          <tr>
            <th>Shard</th>
            <th>Where</th>
            <th>Why</th>
            <th>State</th>
            <th class="disk">Progress</th>
          </tr>
        </thead>
        <tbody>
          {shown.map(({ shard, policy, nodes, cause, state, error, copiedBytes = 0, totalBytes = 0 }) => (
            <tr key={`${shard} ${nodes}`}>
              <th scope="row">
                <b>Shard {shard}</b>
                <small>{policy}</small>
              </th>
              <td>{nodes}</td>
              <td>{cause}</td>
              <td>
                {state}
                {error && <small class="reason failure">Will be tried again: {error}</small>}
              </td>
              <td class="disk">
                {totalBytes > 0 && <Meter share={copiedBytes / totalBytes} />}
                <small>{totalBytes > 0 ? `${formatBytes(copiedBytes)} of ${formatBytes(totalBytes)}` : '–'}</small>
              </td>
            </tr>
          ))}
        </tbody>
      </Table>
      {pager}
    </Card>
  );
}

function jobsOf({ moves, shards }: ClusterReport): Job[] {
  const copying = moves.map(
    (move): Job => ({
      ...move,
      policy: `${move.database} / ${move.policy}`,
      nodes: wayOf(move),
      state: move.phase,
    }),
  );
  const repairing = shards.flatMap(({ id, database, policy, copies }) =>
    copies.flatMap(({ node, repair, reason }): Job | [] => {
      if (repair === null || moves.some(({ shard, to }) => shard === id && to === node)) return [];
      const cause = reason ?? 'repair';
      return {
        shard: id,
        policy: `${database} / ${policy}`,
        nodes: `On node ${node}`,
        cause,
        state: REPAIR_WORDS[repair],
      };
    }),
  );
  return [...copying, ...repairing];
}

function wayOf({ from, to }: MoveReport): string {
  if (to === null) return `Off node ${from}`;
  return from === null ? `To node ${to}` : `Node ${from} to node ${to}`;
}
