import type { AdmissionResult, MemberResult, ReplacementResult } from '../../coordinator/admin/admission.ts';
import type { ClusterListing } from '../../coordinator/admin/listings.ts';
import type { NodeHoldings, RemovalResult } from '../../coordinator/admin/removal.ts';
import { counted, listIds } from '../../shared/cluster/wording.ts';
import { type AdminClient, RefusedError } from './admin-client.ts';
import type { CtlCommand, Invocation } from './command.ts';
import { line } from './table.ts';
import { awaitJob } from './waiting.ts';

export const addData: CtlCommand<{ p?: true }> = {
  name: 'add-data',
  description: 'admit a data node that waits because auto-join is off',
  details: 'It is harmless on a node that has already joined.',
  define: (command) =>
    command
      .argument('<node>', 'its HTTP address or name')
      .option('-p', 'as a passive node, which takes writes and queries but owns no shards'),
  async run({ client, args: [node], flags }) {
    const added = await client.post<AdmissionResult>('/add-data', { node, passive: flags.p });
    return { json: added, text: line(`Added data node ${added.id} at ${added.httpAddr}`) };
  },
};

export const addMeta: CtlCommand = {
  name: 'add-meta',
  description: 'admit a coordinator that waits because auto-join is off',
  details: 'It is harmless on a coordinator that has already joined.',
  define: (command) => command.argument('<node>', 'its HTTP address or name'),
  async run({ client, args: [node] }) {
    const added = await client.post<AdmissionResult>('/add-meta', { node });
    return { json: added, text: line(`Added meta node ${added.id} at ${added.httpAddr}`) };
  },
};

/** Undefined for a node that is no member. */
function findHoldings(client: AdminClient, node: string | number): Promise<NodeHoldings | undefined> {
  return client
    .get<NodeHoldings>('/show-node', { node })
    .catch((error) => (error instanceof RefusedError && error.status === 404 ? undefined : Promise.reject(error)));
}

function warnOfLoss(lastCopies: readonly number[]): string {
  return lastCopies.length === 0 ? '' : `, and lose the last copy of shard ${listIds(lastCopies)}`;
}

function reportLoss(lostShards: readonly number[]): string {
  return lostShards.length === 0 ? '' : line(`Gave up the last copy of shard ${listIds(lostShards)}`);
}

export const updateData: CtlCommand<{ force?: true }> = {
  name: 'update-data',
  description: 'give the id and shards of a node that is down to a new, waiting node',
  details: `Start the new node with an empty directory and [meta] auto-join = false. Anti-entropy then fetches its shards.
A node that only changes its address needs no command.`,
  isDestructive: true,
  define: (command) =>
    command
      .argument('<old>', 'the node to replace')
      .argument('<new>', 'the HTTP address or name of the waiting node')
      .option('--force', "even if the old node has a shard's last copy"),
  async run({ client, args: [old, successor], flags: { force }, confirm }) {
    const lastCopies = force ? (await findHoldings(client, old))?.lastCopies : undefined;
    await confirm(`Replace data node ${old} with ${successor}${warnOfLoss(lastCopies ?? [])}`);
    const updated = await client.post<ReplacementResult>('/update-data', { old, new: successor, force });
    const text = line(`updated data node ${updated.id} to ${updated.httpAddr}`) + reportLoss(updated.lostShards);
    return { json: updated, text };
  },
};

/** Resolves once a draining node has left. */
export function awaitDrain({ client, progress }: Invocation<unknown>, id: number): Promise<void> {
  return awaitJob(client, async () => {
    const node = await findHoldings(client, id);
    if (node === undefined) return true;
    if (!node.isDraining) throw new Error(`the removal of node ${id} was cancelled`);
    const left = node.shardCount > 0 ? `${counted(node.shardCount, 'shard')} left` : 'delivering its hints';
    progress(`Draining node ${id}: ${left}${node.up ? '' : '; waiting for it to come back up'}`);
    return false;
  });
}

export const removeData: CtlCommand<{ force?: true; cancel?: true; wait: boolean }> = {
  name: 'remove-data',
  description: "move a data node's shards to the others, then remove it",
  details: `The node stops when it is removed, and its directory cannot join again. If this command is interrupted, the node
goes on draining. Where fewer nodes remain than a policy's replication factor, its shards keep fewer copies.`,
  isDestructive: true,
  define: (command) =>
    command
      .argument('<node>', 'its id, address or name')
      .option('--force', "remove it at once, as for a node that is gone; a shard's last copy is lost with it")
      .option('--cancel', 'stop draining it, and keep it')
      .option('--no-wait', 'return once it has begun to drain'),
  async run(invocation) {
    const { client, args, flags, confirm } = invocation;
    const { force, cancel, wait } = flags;
    const { id, httpAddr, lastCopies, isNeededForReplication } = await client.get<NodeHoldings>('/show-node', {
      node: args[0],
    });
    const subject = `data node ${httpAddr} from the cluster`;
    const thinning = isNeededForReplication ? ', and keep fewer copies of some shards' : '';
    const question = force
      ? `Force remove ${subject}${warnOfLoss(lastCopies) || thinning}`
      : `Remove ${subject}${thinning}`;
    if (!cancel) await confirm(question);
    const result = await client.post<RemovalResult>('/remove-data', { node: id, force, cancel });
    if (result.state === 'kept') return { json: result, text: line(`Kept data node at ${httpAddr}`) };
    if (result.state === 'draining' && !wait) return { json: result, text: line(`Draining data node at ${httpAddr}`) };
    if (result.state === 'draining') await awaitDrain(invocation, id);
    const text = line(`Removed data node at ${httpAddr}`) + reportLoss(result.lostShards);
    return { json: { ...result, state: 'removed' }, text };
  },
};

export const removeMeta: CtlCommand<{ force?: true }> = {
  name: 'remove-meta',
  description: 'remove a coordinator, running or not',
  details: 'It stops when it is removed, and its directory cannot join again.',
  isDestructive: true,
  define: (command) =>
    command
      .argument('<node>', 'its id, address or name')
      .option('--force', 'even if no other coordinator is up')
      .option('--tcpAddr <address>', 'accepted for influxd-ctl, and not needed'),
  async run({ client, args: [node], flags: { force }, confirm }) {
    const { meta } = await client.get<ClusterListing>('/show-cluster');
    const address = meta.find(({ id }) => String(id) === node)?.httpAddr ?? node;
    await confirm(`${force ? 'Force remove' : 'Remove'} ${address} from the cluster`);
    const removed = await client.post<MemberResult>('/remove-meta', { node, force });
    return { json: removed, text: line(`Removed meta node at ${removed.httpAddr}`) };
  },
};
