import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { temporaryDirectory } from '../../support/host.ts';
import { alertRules, MONITORING_DIRECTORY } from './files.ts';

type Samples = Readonly<Record<string, string>>;

const steady = (value: number): string => `${value}+0x90`;
const RISING = '0+1x90';

/** Ninety minutes of a member with nothing wrong, in promtool's notation. */
const HEALTHY: Samples = {
  up: steady(1),
  tidemark_rpc_live_connections: steady(2),
  tidemark_runtime_uptime_seconds: '0+60x90',
  tidemark_storage_disk_free_bytes: steady(50),
  tidemark_storage_disk_total_bytes: steady(100),
};

/** What is different about a member that should raise each alert, and no other. */
const FAULTS: readonly (readonly [alert: string, samples: Samples])[] = [
  ['NodeDown', { tidemark_meta_nodes_down: steady(1) }],
  ['CoordinatorDown', { tidemark_meta_coordinators_down: steady(1) }],
  ['ShardsUnavailable', { tidemark_meta_unavailable_shards: steady(1) }],
  ['ShardsUnderReplicated', { tidemark_meta_under_replicated_shards: steady(1) }],
  ['Unreachable', { up: steady(0) }],
  ['Restarting', { tidemark_runtime_uptime_seconds: '0+60x4 '.repeat(19).trim() }],
  ['NatsDisconnected', { tidemark_rpc_live_connections: steady(0) }],
  ['MetadataLagging', { tidemark_meta_lag: steady(1) }],
  ['ClockSkew', { tidemark_meta_max_clock_skew_seconds: steady(3) }],
  ['EventLoopSlow', { tidemark_runtime_event_loop_delay_p99_seconds: steady(1) }],
  ['ActorFailing', { tidemark_actor_restarts_total: RISING }],
  ['WritesFailing', { tidemark_write_error_total: RISING }],
  ['WritesFailing', { tidemark_write_timeout_total: RISING }],
  ['HandoffBacklog', { tidemark_hh_node_queue_total_size: RISING }],
  ['HintsLost', { tidemark_hh_write_expired_total: RISING }],
  ['RepairsFailing', { tidemark_ae_errors_total: RISING }],
  ['ShardDamaged', { tidemark_storage_damaged_shards: steady(1) }],
  ['DiskFilling', { tidemark_storage_disk_free_bytes: steady(10) }],
  ['DiskFull', { tidemark_storage_disk_full: steady(1) }],
  ['ContinuousQueriesFailing', { tidemark_cq_query_fail_total: RISING }],
  ['SubscriptionsFailing', { tidemark_subscriber_write_failures_total: RISING }],
  ['MovesFailing', { tidemark_rebalance_errors_total: RISING }],
];

function promtool(...args: string[]): void {
  const { status, stdout, stderr, error } = spawnSync('promtool', args, { encoding: 'utf8' });
  expect(status, `${error ?? ''}${stdout}${stderr}`).toBe(0);
}

/** A cluster, under a job of its own, in which each member has these samples and 0 for every other metric. */
function seriesOf(job: string, members: readonly Samples[]): object[] {
  const names = alertRules().flatMap(({ expr }) => expr.match(/tidemark_\w+/g) ?? []);
  const zeros = Object.fromEntries(names.map((name) => [name, steady(0)]));
  return members.flatMap((samples, instance) =>
    Object.entries({ ...zeros, ...HEALTHY, ...samples }).map(([name, values]) => ({
      series: `${name}{job="tidemark-${job}",instance="${instance}"}`,
      values,
    })),
  );
}

test('promtool accepts the sample configuration and its rules', () => {
  promtool('check', 'config', join(MONITORING_DIRECTORY, 'prometheus.yml'));
});

test('each fault raises its own alert, while health and the view of one cut-off member raise none', () => {
  expect(new Set(FAULTS.map(([alert]) => `Tidemark${alert}`))).toEqual(new Set(alertRules().map(({ alert }) => alert)));
  const cutOff = { tidemark_meta_nodes_down: steady(2), tidemark_meta_unavailable_shards: steady(5) };
  const firing = {
    expr: 'count by (alertname, job) (ALERTS{alertstate="firing"})',
    eval_time: '90m',
    exp_samples: FAULTS.map(([alert], job) => ({
      labels: `{alertname="Tidemark${alert}",job="tidemark-${job}"}`,
      value: 1,
    })),
  };
  const series = [
    ...FAULTS.flatMap(([, samples], job) => seriesOf(String(job), [samples])),
    ...seriesOf('healthy', [{}, {}, cutOff]),
  ];
  const path = join(temporaryDirectory(), 'test.yml');
  const tests = [{ interval: '1m', input_series: series, promql_expr_test: [firing] }];
  writeFileSync(path, stringify({ rule_files: [join(MONITORING_DIRECTORY, 'alerts.yml')], tests }));
  promtool('test', 'rules', path);
});
