import { expect } from 'vitest';
import { gatherReport } from '../../../shared/cluster/gather.ts';
import { clusterTest, DETECTION_MS } from '../replication/support.ts';

clusterTest("a node's report says when it is cut off", { nodes: 2 }, async ({ clock }, a) => {
  const contact = async (): Promise<string> => (await gatherReport(a.running.cluster, 'troubled')).contact;
  expect(await contact()).toBe('steady');
  a.setConnected(false);
  await clock.sleep(DETECTION_MS);
  expect(await contact()).toBe('lost');
  a.setConnected(true);
  await clock.sleep(2 * DETECTION_MS);
  expect(await contact()).toBe('steady');
});
