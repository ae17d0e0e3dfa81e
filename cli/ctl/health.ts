import type { ClusterStatus, RecoveryResult, RpcListing } from '../../coordinator/admin/health.ts';
import type { ClusterListing } from '../../coordinator/admin/listings.ts';
import { describeUnanswered } from '../../shared/cluster/ask.ts';
import { type Health, knowsWhoIsUp } from '../../shared/cluster/findings.ts';
import type { MemberReport, NodeReport } from '../../shared/cluster/report.ts';
import { counted, formatBytes } from '../../shared/cluster/wording.ts';
import type { CtlCommand } from './command.ts';
import { formatColumns, formatTable, line } from './table.ts';

const EXIT_STATUS: Readonly<Record<Health, number>> = { healthy: 0, degraded: 1, critical: 2 };
const NODE_COLUMNS = ['Node', 'Address', 'Status', 'Shards', 'Size', 'Disk Free', 'Hints Held'];
const RPC_COLUMNS = [
  'Node',
  'Peer',
  'Method',
  'Calls',
  'Failures',
  'Retries',
  'Timeouts',
  'Sent',
  'Received',
  'P50',
  'P99',
];

function nodeRow({ id, httpAddress, up, mode, shardCount, figures }: NodeReport, isKnown: boolean): string[] {
  const liveness = up ? 'up' : 'down';
  const status = (isKnown ? liveness : 'unknown') + (mode === 'active' ? '' : `,${mode}`);
  const hintBytes = figures?.handoff.reduce((sum, { queueBytes }) => sum + queueBytes, 0);
  const sizes = [figures?.disk.shardBytes, figures?.disk.freeBytes, hintBytes];
  return [
    String(id),
    httpAddress,
    status,
    String(shardCount),
    ...sizes.map((bytes) => (bytes === undefined ? '-' : formatBytes(bytes))),
  ];
}

function formatStatus(report: ClusterStatus): string {
  const { health, findings, nodes, coordinators, shardCount } = report;
  const isKnown = knowsWhoIsUp(report);
  const upOf = (members: readonly MemberReport[], noun: string): string =>
    isKnown
      ? `${members.filter(({ up }) => up).length} of ${counted(members.length, noun)} up`
      : counted(members.length, noun);
  const summary = `${upOf(nodes, 'data node')}, ${upOf(coordinators, 'coordinator')}, ${counted(shardCount, 'shard')}`;
  const told = findings.map(({ severity, message, advice }) => line(`${severity}: ${message}`) + line(`  ${advice}`));
  return [
    `The cluster is ${health}: ${summary}.\n`,
    formatColumns([NODE_COLUMNS, ...nodes.map((node) => nodeRow(node, isKnown))]),
    told.join('') || 'Nothing needs attention.\n',
  ].join('\n');
}

export const status: CtlCommand = {
  name: 'status',
  description: 'show the health of the cluster, and what needs attention',
  details: `Exit status:
  0  healthy: every member is up, and every copy is whole
  1  degraded: requests succeed, but something needs attention; also if the coordinator cannot be asked
  2  critical: some requests fail, data has been lost, or the coordinator has lost its connection to NATS`,
  async run({ client }) {
    const report = await client.get<ClusterStatus>('/cluster-status');
    return { json: report, text: formatStatus(report), status: EXIT_STATUS[report.health] };
  },
};

type Calls = RpcListing['calls'][number];

/** Of calls from one node to one peer. Quantiles cannot be added, so those of the slowest method stand for all. */
function rpcRow(calls: readonly Calls[], method: string): string[] {
  const sum = (key: 'calls' | 'failures' | 'retries' | 'timeouts' | 'bytesTx' | 'bytesRx'): number =>
    calls.reduce((total, each) => total + each[key], 0);
  const slowest = (key: 'latencyP50Ns' | 'latencyP99Ns'): string =>
    `${(Math.max(...calls.map((each) => each[key])) / 1e6).toFixed(1)}ms`;
  const counts = [sum('calls'), sum('failures'), sum('retries'), sum('timeouts')].map(String);
  const bytes = [sum('bytesTx'), sum('bytesRx')].map(formatBytes);
  return [
    String(calls[0].node),
    calls[0].peer,
    method,
    ...counts,
    ...bytes,
    slowest('latencyP50Ns'),
    slowest('latencyP99Ns'),
  ];
}

export const rpc: CtlCommand<{ node?: string; v?: true }> = {
  name: 'rpc',
  description: "show each data node's calls to each of its peers",
  details: `Counts run from the node's start. Latencies are of the latest 128 calls, and without -v of the slowest method.
The peer "process" stands for all calls about metadata.`,
  define: (command) => command.option('--node <node>', "only this node's calls").option('-v', 'a row for each method'),
  async run({ client, flags: { node, v } }) {
    const listing = await client.get<RpcListing>('/rpc', { node });
    const groups = new Map<string, Calls[]>();
    for (const each of listing.calls) {
      const key = `${each.node} ${each.peer} ${v ? each.method : ''}`;
      groups.set(key, [...(groups.get(key) ?? []), each]);
    }
    const rows = [...groups]
      .sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }))
      .map(([, calls]) => rpcRow(calls, v ? calls[0].method : 'all'));
    const text = formatTable('RPC', [RPC_COLUMNS, ...rows]);
    return { json: listing, text, failure: describeUnanswered(listing.unanswered) };
  },
};

export const recoverMeta: CtlCommand = {
  name: 'recover-meta',
  description: 'continue a lost metadata stream from the best copy in reach, though most members are absent',
  details: `With half of the members up this happens by itself. First start NATS, a coordinator and every member that still can be.
A change that only absent members hold is lost. It does nothing to a log that is sound.`,
  isDestructive: true,
  async run({ client, confirm }) {
    const { data, meta, index } = await client.get<ClusterListing>('/show-cluster');
    const absent = [...data, ...meta].filter(({ up }) => !up).map(({ httpAddr }) => httpAddr);
    if (absent.length > 0) {
      await confirm(
        `Go on from metadata entry ${index}, and lose any later change that only ${absent.join(', ')} may hold`,
      );
    }
    const result = await client.post<RecoveryResult>('/recover-meta');
    const text = result.wasReseeded
      ? `Recovered the metadata log: epoch ${result.epoch}, entry ${result.index}.\n`
      : 'The metadata log is sound, and nothing was changed.\n';
    return { json: result, text };
  },
};
