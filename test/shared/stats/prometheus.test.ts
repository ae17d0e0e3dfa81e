import { expect, test } from 'vitest';
import { renderMetrics } from '../../../shared/stats/prometheus.ts';
import type { Statistic } from '../../../shared/stats/registry.ts';
import { testHost } from '../../support/host.ts';

/** The lines after those of `tidemark_build_info`. */
async function render(...statistics: Statistic[]): Promise<string[]> {
  const host = testHost();
  host.stats.registerMany(() => statistics);
  return (await renderMetrics(host, '1.2.3')).toString().trimEnd().split('\n').slice(3);
}

test.each([
  ['httpd', 'pointsWrittenOK', 'counter', 'httpd_points_written_ok_total 1500'],
  ['httpd', 'reqActive', 'gauge', 'httpd_req_active 1500'],
  ['queryExecutor', 'queryDurationNs', 'counter', 'query_executor_query_duration_seconds_total 0.0000015'],
  ['tsm1_cache', 'WALCompactionTimeMs', 'counter', 'tsm1_cache_wal_compaction_time_seconds_total 1.5'],
  ['tsm1_cache', 'snapshotCount', 'gauge', 'tsm1_cache_snapshot_number 1500'],
  ['tsm1_engine', 'tsmLevel1CompactionQueue', 'gauge', 'tsm1_engine_tsm_level1_compaction_queue 1500'],
  [
    'tsm1_engine',
    'cacheCompactionDuration',
    'counter',
    'tsm1_engine_cache_compaction_duration_seconds_total 0.0000015',
  ],
  ['rpc', 'rpcCalls', 'counter', 'rpc_calls_total 1500'],
  ['rpc', 'totalStreams', 'counter', 'rpc_streams_total 1500'],
  ['rpc_peer', 'latencyP99Ns', 'gauge', 'rpc_peer_latency_p99_seconds 0.0000015'],
  ['hh_node', 'queueTotalSize', 'gauge', 'hh_node_queue_total_size 1500'],
])('%s.%s is a %s', async (name, field, type, sample) => {
  const metric = `tidemark_${sample.split(' ')[0]}`;
  expect(await render({ name, tags: {}, values: { [field]: 1500 } })).toEqual([
    `# HELP ${metric} ${field} of the statistic ${name}.`,
    `# TYPE ${metric} ${type}`,
    `tidemark_${sample}`,
  ]);
});

test("a metric's samples stand together, with a user's text kept inside its label", async () => {
  const shard = (id: string, database: string): Statistic => ({
    name: 'shard',
    tags: { id, database, retentionPolicy: 'p', engine: 'tsm1', path: '/a', walPath: '/b' },
    values: { diskBytes: 1, writeReq: 2 },
  });
  const lines = await render(shard('1', 'plain'), shard('2', 'a"}\\\n'));
  expect(lines.slice(2, 4)).toEqual([
    'tidemark_shard_disk_bytes{id="1",database="plain",retention_policy="p"} 1',
    String.raw`tidemark_shard_disk_bytes{id="2",database="a\"}\\\n",retention_policy="p"} 1`,
  ]);
  expect(lines).toHaveLength(8);
});
