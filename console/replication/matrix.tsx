import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { NodeFigures, NodeReport, RpcFigures } from '../../shared/cluster/report.ts';
import { counted, formatBytes } from '../../shared/cluster/wording.ts';
import { riseOf, type Sample, sum } from '../cluster/samples.ts';
import type { Cluster } from '../cluster/use-cluster.ts';
import { formatCount, formatDuration } from '../ui/format.ts';
import { Card, Empty, Table } from '../ui/parts.tsx';

const RECENT_MS = 60_000;
const SLOW_NS = 250e6;

interface Pair {
  readonly from: number;
  readonly to: number;
}

/** Latency and failures of the calls between each two nodes. A cell opens the figures of each method. */
export function Matrix({ status: { nodes }, samples }: Cluster): VNode {
  const [chosen, setChosen] = useState<Pair | undefined>(undefined);
  if (nodes.length < 2) {
    return (
      <Card title="Calls between nodes">
        <Empty title="There is only one data node">
          <p>With two or more, this shows how quickly each answers the others, and which calls fail.</p>
        </Empty>
      </Card>
    );
  }
  const cellFor = (caller: NodeReport, callee: NodeReport): VNode | null => {
    if (caller === callee) return null;
    const isChosen = chosen?.from === caller.id && chosen.to === callee.id;
    const choose = (): void => setChosen(isChosen ? undefined : { from: caller.id, to: callee.id });
    return <Cell caller={caller} callee={callee} samples={samples} isChosen={isChosen} onChoose={choose} />;
  };
  return (
    <>
      <Card title="Calls between nodes" aside="Latency of the most used method. Choose a cell for every method.">
        <div class="matrix">
          <Table title="Calls between nodes">
            <thead>
              <tr>
                <td />
                {nodes.map(({ id }) => (
                  <th key={id} scope="col">
                    To node {id}
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {nodes.map((caller) => (
                <tr key={caller.id}>
                  <th scope="row">From node {caller.id}</th>
                  {nodes.map((callee) => (
                    <td key={callee.id}>{cellFor(caller, callee)}</td>
                  ))}
                </tr>
              ))}
            </tbody>
          </Table>
        </div>
      </Card>
      {chosen && <Methods {...chosen} figures={nodes.find(({ id }) => id === chosen.from)?.figures ?? null} />}
    </>
  );
}

/** The most used first. */
function methodsTo(figures: NodeFigures, node: number): RpcFigures[] {
  return figures.rpc.filter(({ peer }) => peer === `node.${node}`).sort((a, b) => b.calls - a.calls);
}

interface CellProps {
  readonly caller: NodeReport;
  readonly callee: NodeReport;
  readonly samples: readonly Sample[];
  readonly isChosen: boolean;
  onChoose(): void;
}

function Cell({ caller, callee, samples, isChosen, onChoose }: CellProps): VNode {
  if (caller.figures === null) return <small class="pair">No answer from node {caller.id}</small>;
  const failuresOf = (figures: NodeFigures): number =>
    sum(methodsTo(figures, callee.id).map(({ failures }) => failures));
  const failures = failuresOf(caller.figures);
  const recentFailures = riseOf(samples, caller.id, failuresOf, RECENT_MS)?.rise ?? 0;
  const busiest = methodsTo(caller.figures, callee.id).at(0);
  const isSlow = busiest !== undefined && busiest.latencyP50Ns >= SLOW_NS;
  const tone = !callee.up || recentFailures > 0 ? 'critical' : isSlow ? 'warning' : 'good';
  return (
    <button
      type="button"
      class={`pair ${busiest || !callee.up ? tone : ''}`}
      aria-pressed={isChosen}
      onClick={onChoose}
    >
      {callee.up && busiest ? (
        <span>
          <b>{formatLatency(busiest.latencyP50Ns)}</b> median, {formatLatency(busiest.latencyP99Ns)} p99
        </span>
      ) : (
        <b>{callee.up ? 'No calls yet' : 'Down'}</b>
      )}
      <span>
        {failures === 0 ? 'No failures' : counted(failures, 'failure')}
        {recentFailures > 0 && `, ${formatCount(recentFailures)} in the last minute`}
      </span>
    </button>
  );
}

function Methods({ from, to, figures }: Pair & { readonly figures: NodeFigures | null }): VNode {
  const title = `Calls from node ${from} to node ${to}`;
  const methods = figures === null ? [] : methodsTo(figures, to);
  const headings = ['Calls', 'Failures', 'Time-outs', 'Retries', 'In flight', 'Median', 'p99', 'Sent', 'Received'];
  return (
    <Card title={title} aside={`Since node ${from} started. Latencies are of the latest 128 calls.`}>
      {methods.length === 0 ? (
        <Empty title={figures === null ? `Node ${from} does not answer` : 'There have been none'} />
      ) : (
        <Table title={title}>
          <thead>
            <tr>
              <th>Method</th>
              {headings.map((heading) => (
                <th key={heading} class="number">
                  {heading}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {methods.map((each) => (
              <tr key={each.method}>
                <th scope="row">
                  <code>{each.method}</code>
                </th>
                {[
                  ...[each.calls, each.failures, each.timeouts, each.retries, each.inFlight].map(formatCount),
                  ...[each.latencyP50Ns, each.latencyP99Ns].map(formatLatency),
                  ...[each.bytesTx, each.bytesRx].map(formatBytes),
                ].map((text, column) => (
                  <td key={column} class="number">
                    {text}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </Table>
      )}
    </Card>
  );
}

/** Zero means that no call has been timed. */
function formatLatency(ns: number): string {
  return ns === 0 ? '–' : formatDuration(ns / 1e6);
}
