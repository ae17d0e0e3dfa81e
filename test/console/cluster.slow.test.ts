import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import type { ClusterStatus } from '../../node/http/console/status.ts';
import { testProcesses } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';
import { launchChromium, openPage, see } from './browser.ts';

let browser: Browser;

beforeAll(async () => {
  browser = await launchChromium();
});

afterAll(() => browser?.close());

it('shows a killed node go down, its queue grow, and the queue drain when it returns', async () => {
  const [viewed, , victim] = (await testProcesses().startCluster()).nodes;
  const { nodes }: ClusterStatus = JSON.parse((await viewed.client.request('/cluster')).text);
  const [viewedId, victimId] = [viewed, victim].map(
    ({ url }) => nodes.find((node) => url.endsWith(node.httpAddress))?.id,
  );
  let written = 0;
  const write = (consistency: string): Promise<void> => {
    const lines = Array.from({ length: 100 }, () => `tide height=${written} ${written++}`);
    return viewed.client.write('sea', lines.join('\n'), { consistency });
  };

  const page = await openPage(browser, viewed.url);
  const go = (name: string): Promise<void> => page.getByRole('link', { name, exact: true }).press('Enter');
  await see(page, 'Up: 3 of 3 data nodes, 1 of 1 coordinator.');
  await go('Shards');
  await see(page, 'There are no shards yet');
  await go('Replication');
  await see(page, 'No writes are waiting');
  await viewed.client.query('CREATE DATABASE sea WITH REPLICATION 3');
  await write('all');
  await see(page.getByRole('row', { name: `From node ${viewedId}` }), /ms median/);

  await go('Overview');
  await victim.kill();
  await see(page.getByRole('region', { name: 'Health' }), `Node ${victimId} at 127.0.0.1:${victim.port} is down`);
  await see(page.getByRole('row', { name: `Node ${victimId}` }), 'Down');

  await go('Shards');
  await page.getByRole('button', { name: `Shard 1 on node ${victimId}: Node down` }).waitFor();
  await page.getByRole('button', { name: `Shard 1 on node ${nodes[0].id}` }).focus();
  await page.keyboard.press('ArrowDown');
  expect(await page.locator(':focus').getAttribute('aria-label')).toContain(`on node ${nodes[1].id}`);
  await see(page.getByRole('region', { name: 'Shard 1' }), 'Node down');

  await write('quorum');
  await go('Replication');
  const queue = page.getByRole('row', { name: `Node ${viewedId} to Node ${victimId}` });
  const shownBytes = async (): Promise<number> => Number(await queue.locator('data').getAttribute('value'));
  await see(queue, `Waiting for node ${victimId}`);
  const firstBytes = await shownBytes();
  expect(firstBytes).toBeGreaterThan(0);
  await write('quorum');
  await eventually(async () => {
    const statistics = await viewed.client.query("SHOW STATS FOR 'hh'");
    const queueBytes = statistics[0].values?.[0][statistics[0].columns.indexOf('queueBytes')];
    expect(queueBytes).toBeGreaterThan(firstBytes);
    expect(await shownBytes()).toBe(queueBytes);
  });

  await victim.restart();
  await see(queue, 'Drained');
  expect(await shownBytes()).toBe(0);
  await go('Shards');
  await page.getByRole('button', { name: `Shard 1 on node ${victimId}: In sync` }).waitFor();
  await go('Overview');
  await see(page, '3 of 3 data nodes');

  await viewed.kill();
  await see(page, `No news of the cluster: the node at 127.0.0.1:${viewed.port} does not answer`);
  expect(await victim.client.rows('SELECT count(height) FROM tide', 'sea')).toEqual([[0, written]]);
});
