/** `join` and `leave`, which act on the members that run where the command does. */
import { hostname, networkInterfaces } from 'node:os';
import type { AdmissionResult } from '../../coordinator/admin/admission.ts';
import type { ClusterListing, MemberListing } from '../../coordinator/admin/listings.ts';
import { AdminClient } from './admin-client.ts';
import { parseHostPort } from './arguments.ts';
import type { CtlCommand } from './command.ts';
import { awaitDrain } from './members.ts';
import { line } from './table.ts';

const LOOPBACK = /^(localhost|127\.[\d.]+|::1)$/;

function hostOf(address: string): string {
  return address.replace(/^\[?(.*?)\]?:\d+$/, '$1').toLowerCase();
}

/** Whether a member that the coordinator at `bind` lists has this machine's name or one of its addresses. */
export function isOnThisHost(address: string, bind: string): boolean {
  const interfaces = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? []);
  const ours = ['localhost', hostname().toLowerCase(), ...interfaces.map((each) => each.address)];
  // In a cluster on another machine, a loopback address means that machine.
  return ours.includes(hostOf(address)) && (!LOOPBACK.test(hostOf(address)) || ours.includes(hostOf(bind)));
}

export const join: CtlCommand<{ v?: true }> = {
  name: 'join',
  description: 'admit the data nodes and coordinators that wait on this host',
  details:
    'They must be running, with the NATS servers of the cluster. It is harmless on those that have already joined.',
  define: (command) =>
    command
      .argument('[coordinator]', 'a coordinator of the cluster, in place of -bind', parseHostPort)
      .option('-v', 'say why no node of a kind was added'),
  async run({ client: given, args: [named], flags }) {
    const client =
      named === undefined ? given : new AdminClient({ ...given.connection, bind: named, isBindDefault: false });
    const { bind } = client.connection;
    const { data, meta, waiting } = await client.get<ClusterListing>('/show-cluster');
    const admit = async (kind: 'meta' | 'data', members: readonly MemberListing[]): Promise<AdmissionResult[]> => {
      const newcomers = waiting.filter(({ role }) => (role === 'node') === (kind === 'data'));
      const results = members
        .filter(({ httpAddr, up }) => up && isOnThisHost(httpAddr, bind))
        .map(({ id, httpAddr }) => ({ id, httpAddr, wasMember: true }) as AdmissionResult);
      for (const { httpAddress: node } of newcomers) {
        if (isOnThisHost(node, bind)) results.push(await client.post(`/add-${kind}`, { node }));
      }
      return results;
    };
    const added = { meta: await admit('meta', meta), data: await admit('data', data) };
    const absence = `none that uses this cluster's NATS servers runs at an address of ${hostname()}`;
    if (added.meta.length + added.data.length === 0) throw new Error(`no node to add: ${absence}`);
    const bullets = Object.entries(added).flatMap(([kind, results]) =>
      results.length > 0
        ? results.map(
            ({ id, httpAddr, wasMember }) =>
              `${wasMember ? 'Already a member:' : 'Added'} ${kind} node ${id} at ${httpAddr}`,
          )
        : `No ${kind} node added${flags.v ? `: ${absence}` : '.  Run with -v to see more information'}`,
    );
    return { json: added, text: formatBullets('Successfully joined cluster', bullets) };
  },
};

function onlyOneHere(
  kind: 'meta' | 'data',
  members: readonly MemberListing[],
  bind: string,
): MemberListing | undefined {
  const here = members.filter(({ httpAddr }) => isOnThisHost(httpAddr, bind));
  if (here.length <= 1) return here.at(0);
  const addresses = here.map(({ httpAddr }) => httpAddr).join(', ');
  throw new Error(`this host has ${here.length} ${kind} nodes (${addresses}); name one to remove-${kind}`);
}

export const leave: CtlCommand = {
  name: 'leave',
  description: "drain and remove this host's data node, then remove its coordinator",
  isDestructive: true,
  async run(invocation) {
    const { client, confirm } = invocation;
    const { bind } = client.connection;
    const cluster = await client.get<ClusterListing>('/show-cluster');
    const [data, meta] = [onlyOneHere('data', cluster.data, bind), onlyOneHere('meta', cluster.meta, bind)];
    if (data === undefined && meta === undefined) throw new Error(`${hostname()} is not part of the cluster`);
    if (meta !== undefined && !cluster.meta.some((other) => other !== meta && other.up)) {
      throw new Error(`no meta node but ${meta.httpAddr} is up; start another, or use remove-data`);
    }
    if (data !== undefined) await confirm(`Remove data node ${data.httpAddr} from the cluster`);
    if (meta !== undefined) await confirm(`Remove meta node ${meta.httpAddr} from the cluster`);
    if (data !== undefined) {
      await client.post('/remove-data', { node: data.id });
      await awaitDrain(invocation, data.id);
    }
    if (meta !== undefined) await client.post('/remove-meta', { node: meta.id });
    const removed = { data: data?.httpAddr ?? null, meta: meta?.httpAddr ?? null };
    const bullets = Object.entries(removed).map(([kind, address]) =>
      address === null ? `No ${kind} node removed from cluster` : `Removed ${kind} node ${address} from cluster`,
    );
    return { json: removed, text: formatBullets('Successfully left cluster', bullets) };
  },
};

function formatBullets(title: string, bullets: readonly string[]): string {
  return `${title}\n\n${bullets.map((bullet) => line(`  * ${bullet}`)).join('')}`;
}
