import { expect, test } from 'vitest';
import { testProcesses } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';
import { lines, stall, statistic } from './harness/probes.ts';

test('a query stops on every node when its client leaves', async () => {
  const { nodes } = await testProcesses().startCluster();
  const [asked, other] = nodes;
  await asked.client.query('CREATE DATABASE db WITH REPLICATION 1');
  // Far more than the windows between nodes hold, so that every node is still reading when the client leaves.
  const text = 'x'.repeat(2000);
  for (let batch = 0; batch < 6; batch++) {
    const line = (index: number): string => `m,host=h${index % 30} s="${text}${index}" ${batch * 5000 + index}`;
    await asked.client.write('db', lines(5000, line));
  }

  const request = await stall(asked, 'SELECT * FROM m');
  expect((await statistic(asked, 'rpc')).liveStreams).toBeGreaterThanOrEqual(2);
  expect(await other.client.queryText('SHOW QUERIES')).toContain('SELECT * FROM m');

  request.destroy();
  await eventually(async () => (await statistic(asked, 'rpc')).liveStreams === 0);
  expect(await other.client.queryText('SHOW QUERIES')).not.toContain('SELECT * FROM m');
});
