/** What needs attention in a cluster, in words. */
import type { ClusterReport, CopyReport, MemberReport, NodeReport, ShardReport } from './report.ts';
import { counted, formatBytes, listIds } from './wording.ts';

/** `critical`: some requests fail or data is lost. `warning`: one more fault could do that. `notice`: no harm. */
export type Severity = 'critical' | 'warning' | 'notice';
export type Health = 'healthy' | 'degraded' | 'critical';

export interface Finding {
  readonly severity: Severity;
  /** Whole sentences, as is `advice`. */
  readonly message: string;
  readonly advice: string;
}

const SEVERITIES: readonly Severity[] = ['critical', 'warning', 'notice'];
const LOW_DISK_USAGE = 0.85;
const LARGE_SKEW_MS = 2000;

/** The gravest first. */
export function findingsOf(report: ClusterReport): Finding[] {
  const findings = [...(knowsWhoIsUp(report) ? judgeCluster(report) : judgeCutOff(report))];
  return findings.sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
}

export function healthOf(findings: readonly Finding[]): Health {
  if (findings.some(({ severity }) => severity === 'critical')) return 'critical';
  return findings.some(({ severity }) => severity === 'warning') ? 'degraded' : 'healthy';
}

function finding(severity: Severity, message: string, advice: string): Finding {
  return { severity, message, advice };
}

/** Members hear of each other only through NATS, so silence means nothing to one that has been without it. */
export function knowsWhoIsUp({ contact, nodes, coordinators }: ClusterReport): boolean {
  if (contact === 'regained') return [...nodes, ...coordinators].every(({ up }) => up);
  return contact !== 'lost';
}

/** Nothing that rests on who is up is told, since advice to remove a member or accept a loss could destroy data. */
function* judgeCutOff({ contact, nodes }: ClusterReport): Iterable<Finding> {
  yield contact === 'lost'
    ? finding(
        'critical',
        'This member has lost its connection to NATS, and cannot tell who is up.',
        'Start NATS, or mend the network to it. The other members may well be running, and reconnect by themselves.',
      )
    : finding(
        'warning',
        'This member has only just regained its connection to NATS, and cannot tell yet who is up.',
        'Look again in a few seconds.',
      );
  for (const node of nodes) yield* judgeDisk(node);
}

function* judgeCluster(report: ClusterReport): Iterable<Finding> {
  yield* judgeMetadata(report);
  for (const member of report.coordinators) yield* judgeMember('Coordinator', member);
  for (const node of report.nodes) yield* [...judgeMember('Node', node), ...judgeDisk(node)];
  yield* judgeShards(report.shards);
  yield* judgeHandoff(report);
  yield* noteChanges(report);
  yield* noteChoices(report);
}

function* judgeMetadata({ coordinators, nodes }: ClusterReport): Iterable<Finding> {
  if (nodes.length === 0) yield finding('critical', 'No data node has joined.', 'Start one with `tidemark node`.');
  if (coordinators.some(({ up, fault }) => up && fault === null)) return;
  yield finding(
    'critical',
    'No coordinator can change metadata, so writes that need a new shard group fail.',
    'Start a coordinator and a majority of the NATS servers. If most members are gone for good, run `tidemark-ctl recover-meta`.',
  );
}

function* judgeMember(role: 'Node' | 'Coordinator', member: MemberReport): Iterable<Finding> {
  const { id, httpAddress, up, error, fault, clockSkewMs } = member;
  const who = `${role} ${id} at ${httpAddress}`;
  const removal = role === 'Node' ? `remove-data -force ${id}` : `remove-meta ${id}`;
  if (!up)
    yield finding('warning', `${who} is down.`, `Start it. If it is gone for good, run \`tidemark-ctl ${removal}\`.`);
  else if (error !== null) yield finding('warning', `${who} did not answer: ${error}.`, 'Check its load and its log.');
  if (fault !== null) yield finding('warning', `${who} is not ready: ${fault}.`, 'Check its log.');
  if (up && Math.abs(clockSkewMs) > LARGE_SKEW_MS) {
    const distance = `${Math.round(Math.abs(clockSkewMs) / 1000)}s ${clockSkewMs > 0 ? 'ahead' : 'behind'}`;
    yield finding('warning', `${who} has a clock that is ${distance}.`, 'Run NTP on every machine.');
  }
}

function* judgeDisk({ id, figures }: NodeReport): Iterable<Finding> {
  if (figures === null) return;
  const { isFull, freeBytes, totalBytes } = figures.disk;
  const advice = 'Enlarge the disk, add a node or shorten a retention policy.';
  if (isFull) yield finding('critical', `Node ${id} refuses writes because its disk is full.`, advice);
  else if (freeBytes < (1 - LOW_DISK_USAGE) * totalBytes) {
    yield finding('warning', `Node ${id} has ${formatBytes(freeBytes)} of ${formatBytes(totalBytes)} free.`, advice);
  }
}

interface ShardRule {
  readonly severity: Severity;
  /** Follows `1 shard has` or `2 shards have`. */
  readonly what: string;
  readonly advice: string;
  applies(copies: readonly CopyReport[], wantedCopies: number): boolean;
}

/** A shard is told of under the first rule that applies. */
const SHARD_RULES: readonly ShardRule[] = [
  {
    severity: 'critical',
    what: 'no owner that is up, so queries of that data fail',
    advice: 'Start an owner; `tidemark-ctl show-shards` names them.',
    applies: (copies) => copies.every(({ state }) => state === 'down'),
  },
  {
    severity: 'critical',
    what: 'lost data, and no other copy to be repaired from',
    advice: 'Restore from a backup, or accept the loss with `tidemark-ctl entropy repair SHARD`.',
    applies: (copies) => copies.length === 1 && copies[0].state === 'marked',
  },
  {
    severity: 'warning',
    what: 'a missing copy that auto-repair-missing leaves alone',
    advice: 'Fetch it with `tidemark-ctl entropy repair SHARD`.',
    applies: (copies) => copies.some(({ repair }) => repair === 'missing'),
  },
  {
    severity: 'warning',
    what: 'a copy on a node that is down',
    advice: 'The other copies serve meanwhile.',
    applies: (copies) => copies.some(({ state }) => state === 'down'),
  },
  {
    severity: 'warning',
    what: 'a copy that needs repair',
    advice: 'Anti-entropy repairs it once every owner is up; follow it with `tidemark-ctl entropy show`.',
    applies: (copies) => copies.some(({ state }) => state === 'marked'),
  },
  {
    severity: 'warning',
    what: 'fewer copies than the retention policy asks for',
    advice: 'The rebalancer adds copies; see `tidemark-ctl rebalance plan`.',
    applies: (copies, wantedCopies) => copies.length < wantedCopies,
  },
  {
    severity: 'warning',
    what: 'a copy that is catching up',
    advice: 'Wait for it before stopping another node.',
    applies: (copies) => copies.some(({ state }) => state === 'lagging'),
  },
  {
    severity: 'notice',
    what: 'a repair under way',
    advice: 'Follow it with `tidemark-ctl entropy show`.',
    applies: (copies) => copies.some(({ repair }) => repair !== null),
  },
];

function* judgeShards(shards: readonly ShardReport[]): Iterable<Finding> {
  const rules = shards.map(({ copies, wantedCopies }) =>
    SHARD_RULES.find((rule) => rule.applies(copies, wantedCopies)),
  );
  for (const rule of SHARD_RULES) {
    const ids = shards.filter((_, index) => rules[index] === rule).map(({ id }) => id);
    const subject = counted(ids.length, 'shard has', 'shards have');
    if (ids.length > 0) yield finding(rule.severity, `${subject} ${rule.what}: ${listIds(ids)}.`, rule.advice);
  }
}

function* judgeHandoff({ nodes }: ClusterReport): Iterable<Finding> {
  const waitingBytes = new Map<number, number>();
  for (const { id, figures } of nodes) {
    for (const { destination, queueBytes, queues } of figures?.handoff ?? []) {
      if (queueBytes > 0) waitingBytes.set(destination, (waitingBytes.get(destination) ?? 0) + queueBytes);
      const failing = queues.find(({ state }) => state === 'failing');
      if (failing === undefined) continue;
      const message = `Node ${id} cannot deliver hints to node ${destination}: ${failing.error}.`;
      yield finding('warning', message, 'Mend the cause, then run `tidemark-ctl handoff retry`.');
    }
  }
  for (const [destination, bytes] of waitingBytes) {
    const message = `${formatBytes(bytes)} of writes wait for node ${destination}.`;
    yield finding('notice', message, 'They are delivered while it is up; see `tidemark-ctl handoff list`.');
  }
}

function* noteChanges({ nodes, coordinators, moves }: ClusterReport): Iterable<Finding> {
  const waiting = new Map(coordinators.flatMap((each) => each.waiting).map((each) => [each.httpAddress, each.role]));
  for (const [address, role] of waiting) {
    const advice = `Run \`tidemark-ctl ${role === 'node' ? 'add-data' : 'add-meta'} ${address}\`.`;
    yield finding('notice', `A ${role} at ${address} waits to be admitted.`, advice);
  }
  for (const { id, mode, shardCount } of nodes) {
    if (mode !== 'draining') continue;
    yield finding('notice', `Node ${id} is draining, with ${counted(shardCount, 'shard')} left.`, 'Keep it running.');
  }
  if (moves.length > 0) {
    const message = `${counted(moves.length, 'shard is', 'shards are')} being moved or copied.`;
    yield finding('notice', message, 'Follow with `tidemark-ctl copy-shard-status`.');
  }
  const versions = new Set([...nodes, ...coordinators].filter(({ up }) => up).map(({ version }) => version));
  if (versions.size > 1) {
    yield finding(
      'notice',
      `Members run different releases: ${[...versions].sort().join(', ')}.`,
      'Finish the upgrade.',
    );
  }
}

function* noteChoices({ isRebalancePaused, thinPolicies }: ClusterReport): Iterable<Finding> {
  if (isRebalancePaused)
    yield finding('notice', 'Rebalancing is paused.', 'End that with `tidemark-ctl rebalance resume`.');
  if (thinPolicies.length === 0) return;
  const [{ database, policy, replication, usualReplication }, ...others] = thinPolicies;
  const name = `${JSON.stringify(policy)} ON ${JSON.stringify(database)}`;
  const rest =
    others.length > 0
      ? `, and ${counted(others.length, 'other policy has', 'other policies have')} room for more too`
      : '';
  yield finding(
    'notice',
    `The retention policy ${name} keeps ${counted(replication, 'copy', 'copies')} where there are nodes for ${usualReplication}${rest}.`,
    `Unless that is meant, run \`ALTER RETENTION POLICY ${name} REPLICATION ${usualReplication}\`.`,
  );
}
