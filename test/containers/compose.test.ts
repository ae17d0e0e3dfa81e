/** One cluster, from docker-compose.yml, goes through these in order. Each leaves it whole. */
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { Load } from '../cluster/load.ts';
import type { Client } from '../support/client.ts';
import { ContainerClient } from './support/client.ts';
import {
  expectOnEveryReplica,
  idsByName,
  patiently,
  statistic,
  statusFrom,
  untilHealthy,
  untilReady,
} from './support/cluster.ts';
import { COORDINATORS, ComposeProject, NATS, NODES, SERVICES } from './support/compose.ts';
import { docker, showLastWords, stateOf } from './support/docker.ts';

const project = await ComposeProject.prepare();
const nodes = NODES.map((service) => project.client(service));
const coordinators = COORDINATORS.map((service) => project.client(service));
const load = new Load('sea');
let ids: Record<string, number>;

/** The same members are up, and each node holds every write that any scenario has had acknowledged. */
async function expectWhole(nodeClients = nodes, coordinatorClients = coordinators): Promise<void> {
  await untilReady([...nodeClients, ...coordinatorClients]);
  expect(idsByName(await untilHealthy(coordinatorClients[0]))).toEqual(ids);
  await expectOnEveryReplica(nodeClients, (node) => load.expectStoredOn(node));
}

function askNats(service: string, path: string): Promise<string> {
  return docker('exec', project.container(service), 'wget', '-q', '-O', '-', `http://127.0.0.1:8222${path}`);
}

async function untilNatsIsWhole(): Promise<void> {
  for (const service of NATS) await patiently(() => askNats(service, '/healthz'));
}

beforeAll(() => project.compose(['up', '--detach']));

afterEach(async ({ task }) => {
  await load.stop();
  if (task.result?.state === 'fail') await showLastWords(SERVICES.map((service) => project.container(service)));
});

afterAll(() => project.dispose());

it('comes up healthy, with three copies of a write', async () => {
  await untilReady([...nodes, ...coordinators]);
  await nodes[0].query('CREATE DATABASE sea');
  await load.writeBatch(nodes[1]);
  ids = idsByName(await untilHealthy(coordinators[0]));
  expect(Object.keys(ids).sort()).toEqual([...COORDINATORS, ...NODES]);
  await expectWhole();
  await patiently(async () => {
    const health = await project.docker(['inspect', '--format', '{{.State.Health.Status}}'], ...SERVICES);
    expect(health.split('\n')).toEqual(SERVICES.map(() => 'healthy'));
  });
});

it('publishes the APIs on loopback, and NATS not at all', async () => {
  const format = '[{{range .HostConfig.PortBindings}}{{range .}}{{.HostIp}}{{end}}{{end}}]';
  const bindings = await project.docker(['inspect', '--format', format], ...SERVICES);
  expect(bindings.split('\n')).toEqual(SERVICES.map((service) => (NATS.includes(service) ? '[]' : '[127.0.0.1]')));
});

it('keeps hints for a killed node, which then catches up', async () => {
  load.start([nodes[0], nodes[2]]);
  await load.untilAcknowledged(10);
  await project.docker(['kill'], 'node-3');
  await load.untilAcknowledged(50);
  await load.stop();
  expect(await statistic(nodes[0], 'hh', 'queueBytes')).toBeGreaterThan(0);

  await project.docker(['start'], 'node-3');
  await expectWhole();
  const holder = (await statusFrom(coordinators[0])).nodes.find(({ name }) => name === 'node-1');
  const queue = holder?.figures?.handoff.find(({ destination }) => destination === ids['node-3']);
  expect(queue?.bytesDelivered).toBeGreaterThan(0);
});

it('takes writes on both sides of a partition, and converges', async () => {
  const minority = ['nats-3', 'coordinator-3', 'node-3'];
  const write = (node: Client, lines: string, consistency: string): Promise<void> =>
    patiently(() => node.write('sea', lines, { consistency, precision: 's' }));
  const sides = async (node: Client): Promise<unknown[]> =>
    (await node.query('SELECT side FROM split', 'sea'))[0].values?.map(([, side]) => side) ?? [];

  await project.partition(minority);
  await write(nodes[0], 'split side="most" 1700000001\nsplit side="overwritten" 1700000003', 'quorum');
  await write(nodes[2], 'split side="few" 1700000002\nsplit side="later" 1700000003', 'one');
  await patiently(async () => expect(await statistic(nodes[2], 'meta', 'nodesDown')).toBe(2));
  await expect(nodes[2].write('sea', 'other v=1 1700000001000000000', { consistency: 'quorum' })).rejects.toThrow(
    'write failed',
  );
  await patiently(async () => expect(await sides(nodes[1])).toEqual(['most', 'overwritten']));
  expect(await sides(nodes[2])).toEqual(['few', 'later']);

  await project.heal(minority);
  await expectOnEveryReplica(nodes, async (node) => expect(await sides(node)).toEqual(['most', 'few', 'later']));
  await untilNatsIsWhole();
  await expectWhole();
});

it('outlives the leader of the NATS stream and the leading coordinator', async () => {
  const streamLeader = await patiently(async () => {
    const [account] = JSON.parse(await askNats('nats-1', '/jsz?accounts=true&streams=true')).account_details;
    expect(NATS).toContain(account.stream_detail[0].cluster.leader);
    return account.stream_detail[0].cluster.leader as string;
  });
  await project.docker(['kill'], streamLeader);
  await nodes[0].query('CREATE DATABASE without_nats');

  const { leader } = await statusFrom(coordinators[0]);
  const [leaseHolder] = COORDINATORS.filter((name) => ids[name] === leader);
  const survivors = COORDINATORS.filter((name) => name !== leaseHolder);
  load.start([nodes[1]]);
  await project.docker(['kill'], leaseHolder);
  await nodes[1].query('CREATE DATABASE without_either');
  await patiently(() => nodes[2].write('without_either', 'm v=1 1', { consistency: 'all' }));
  await patiently(async () => {
    const successor = (await statusFrom(project.client(survivors[0]))).leader;
    expect(survivors.map((name) => ids[name])).toContain(successor);
  });
  await load.untilAcknowledged(10);
  await load.stop();

  await project.docker(['start'], streamLeader, leaseHolder);
  await untilNatsIsWhole();
  await expectWhole();
  expect((await nodes[2].rows('SHOW DATABASES')).flat()).toEqual(
    expect.arrayContaining(['without_nats', 'without_either']),
  );
});

it('refills a node that is replaced with an empty volume', async () => {
  await project.docker(['rm', '--force'], 'node-2');
  await docker('volume', 'rm', `${project.name}_node-2`);
  await project.compose(['up', '--detach', '--no-deps', 'node-2']);
  await expectWhole();
});

it('loses no write to a rolling restart under load', async () => {
  load.start(nodes);
  for (const round of [0, 1, 2]) {
    const members = [COORDINATORS[round], NODES[round]];
    await project.docker(['stop'], ...members, NATS[round]);
    for (const member of members) expect((await stateOf(project.container(member))).ExitCode, member).toBe(0);
    await load.untilAcknowledged(20);
    await project.docker(['start'], NATS[round], ...members);
    await untilReady(members.map((member) => project.client(member)));
    await untilNatsIsWhole();
    await load.untilAcknowledged(20);
  }
  await load.stop();
  await expectWhole();
});

it('keeps its data through down and up, which turns authentication on', async () => {
  // NATS would read this password as a number if it were not quoted.
  const passwords = { ADMIN_PASSWORD: 'high "tide" $5', NATS_PASSWORD: '12345678' };
  await project.compose(['down']);
  await expect(project.compose(['config'], { ...passwords, ADMIN_PASSWORD: '' })).rejects.toThrow('ADMIN_PASSWORD');
  await project.compose(['up', '--detach'], passwords);

  const asAdmin = ({ url }: Client): Client =>
    new ContainerClient(url, { user: 'admin', password: passwords.ADMIN_PASSWORD });
  await expectWhole(nodes.map(asAdmin), coordinators.map(asAdmin));
  for (const node of nodes) expect((await node.request('/query', { q: 'SHOW DATABASES' })).status).toBe(401);
  for (const coordinator of coordinators) expect((await coordinator.request('/show-cluster')).status).toBe(401);
  for (const service of NATS) expect(JSON.parse(await askNats(service, '/varz')).auth_required).toBe(true);
});
