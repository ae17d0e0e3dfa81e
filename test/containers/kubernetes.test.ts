import { afterAll, afterEach, expect, it } from 'vitest';
import { Load } from '../cluster/load.ts';
import type { Client } from '../support/client.ts';
import { expectOnEveryReplica, idsByName, untilHealthy } from './support/cluster.ts';
import { docker, IMAGE } from './support/docker.ts';
import { Deployment } from './support/kubernetes.ts';

const NODES = [0, 1, 2].map((ordinal) => `tidemark-node-${ordinal}`);
const COORDINATORS = [0, 1, 2].map((ordinal) => `tidemark-coordinator-${ordinal}`);

const deployment = new Deployment('production');
const load = new Load('sea');
const nodes = (): Client[] => NODES.map((pod) => deployment.admin(pod));

afterEach(({ task }) => (task.result?.state === 'fail' ? deployment.showLogs() : undefined));

afterAll(() => deployment.dispose());

it('the pods of the production overlay form a cluster that needs a login', async () => {
  await deployment.start();
  const status = await untilHealthy(deployment.admin(COORDINATORS[0]));
  expect(Object.keys(idsByName(status)).sort()).toEqual([...COORDINATORS, ...NODES]);
  expect(status.nodes.map(({ labels }) => labels.zone).sort()).toEqual(['zone-0', 'zone-1', 'zone-2']);

  await nodes()[0].query('CREATE DATABASE sea');
  await load.writeBatch(nodes()[1]);
  await expectOnEveryReplica(nodes(), (node) => load.expectStoredOn(node));
  expect((await deployment.anonymous(NODES[0]).request('/query', { q: 'SHOW DATABASES' })).status).toBe(401);
  expect((await deployment.anonymous(COORDINATORS[0]).request('/show-cluster')).status).toBe(401);
});

it('the CronJob makes a backup that verifies', async () => {
  await deployment.runBackup();
  const volume = `${deployment.volume('tidemark-backups')}:/backups:ro`;
  const restore = (flag: string): Promise<string> =>
    docker(
      'run',
      '--rm',
      '--network=none',
      '-v',
      volume,
      '--entrypoint=tidemark-ctl',
      IMAGE,
      'restore',
      flag,
      '/backups',
    );
  const [listing] = await Promise.all([restore('-list'), restore('-verify')]);
  expect(listing).toContain('sea');
});

it('a pod keeps its identity when its address changes', async () => {
  const pod = NODES[2];
  const format = `{{(index .NetworkSettings.Networks "${deployment.name}").IPAddress}}`;
  const address = (): Promise<string> => docker('inspect', '--format', format, deployment.container(pod));
  const members = async (): Promise<object> => idsByName(await untilHealthy(deployment.admin(COORDINATORS[0])));
  const [oldAddress, oldMembers] = [await address(), await members()];

  expect(await deployment.deletePod(pod)).toBe(0);
  await load.writeBatch(nodes()[0]);
  const squatter = ['--name', deployment.container('squatter'), '--network', deployment.name, '--no-healthcheck'];
  await docker('run', '--detach', ...squatter, '--entrypoint', 'sleep', IMAGE, '600');
  await deployment.startPod(pod);
  await deployment.untilProbesPass(pod);

  expect(await address()).not.toBe(oldAddress);
  expect(await members()).toEqual(oldMembers);
  await expectOnEveryReplica(nodes(), (node) => load.expectStoredOn(node));
});
