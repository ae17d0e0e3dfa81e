import { expect, test } from 'vitest';
import { testProcesses } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';
import { Operator } from './support.ts';

test.each(['pause', 'kill'] as const)('status advises no removal after a %s of NATS', async (fault) => {
  // Members are taken for down well before a silent connection is given up.
  const env = { TIDEMARK_META_HEARTBEAT_INTERVAL: '200ms', TIDEMARK_META_FAILURE_TIMEOUT: '1s' };
  const { nats, coordinators, nodes } = await testProcesses().startCluster({ nodes: 1, env });
  const ctl = new Operator(`127.0.0.1:${coordinators[0].port}`);
  await eventually(() => ctl.text('status'));
  await nats[0][fault]();
  await eventually(async () => expect(await ctl.text('show')).toMatch(/ down\n/));
  const { status, out } = await ctl.run('status');
  expect([status, out]).toEqual([2, expect.stringContaining('This member has lost its connection to NATS')]);
  expect(out).not.toMatch(/down|remove|recover-meta/);
  const { findings } = JSON.parse((await nodes[0].client.request('/cluster')).text);
  expect(findings).toContainEqual(
    expect.objectContaining({ message: expect.stringContaining('lost its connection to NATS') }),
  );

  if (fault === 'pause') nats[0].resume();
  else await nats[0].start().ready();
  await eventually(() => ctl.text('status'));
});
