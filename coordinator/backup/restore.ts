/** The steps of a restore: begin; for each shard, stage its files and install it; commit. */
import { AdminError } from '../../shared/admin/route.ts';
import type { BeginReply, BeginRequest, InstallRequest, Message } from '../../shared/backup/api.ts';
import { findRestore, pendingShards, RESTORE_IS_OVER, type Restore } from '../../shared/backup/pending.ts';
import { FIND_MISSING, INSTALL, STAGE, type StageRequest } from '../../shared/backup/protocol.ts';
import { messageOf } from '../../shared/errors.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import { findUser } from '../../shared/metadata/lookup.ts';
import { eligibleNodes } from '../../shared/metadata/moves.ts';
import type { Shard, User } from '../../shared/metadata/state.ts';
import { nodePeer } from '../../shared/rpc/peer.ts';
import { addressOf, type Context, describeNode } from './context.ts';

/** Keeps a command within the largest that the log takes, however long the names are. */
const SHARDS_PER_COMMAND = 1000;
/** Fits in one NATS message. */
const CHUNK_BYTES = 512 * 1024;

export async function beginRestore(context: Context, request: BeginRequest): Promise<BeginReply> {
  const { groups, replication, ...plan } = request;
  const id = context.host.random.id();
  await context.survey();
  const takers = eligibleNodes(context.state).map((node) => node.id);
  const nodes = takers.filter((node) => context.liveness.isUp(node));
  const capped = replication === undefined ? {} : { replication: Math.max(1, Math.min(replication, takers.length)) };
  const databases = plan.databases.map((database) => ({
    ...database,
    policies: database.policies.map((policy) => ({ ...policy, ...capped })),
  }));
  await context.propose({ kind: 'beginRestore', id, plan: { ...plan, databases }, nodes });
  try {
    for (const part of inCommands(groups)) await context.propose({ kind: 'extendRestore', id, groups: part });
    // Only now can the groups' times be checked against those that exist.
    await context.propose({ kind: 'renewRestore', id });
  } catch (error) {
    await context.propose({ kind: 'endRestore', id }).catch(() => undefined);
    throw error;
  }
  const shards = [...pendingShards(await requireRestore(context, id)).values()];
  const addressesOf = (ids: readonly NodeId[]): string[] => ids.map((node) => addressOf(context.state, node));
  const isKept = ({ name, passwordHash, admin }: User): boolean => {
    const existing = findUser(context.state, name);
    return existing !== undefined && (existing.passwordHash !== passwordHash || existing.admin !== admin);
  };
  return {
    id,
    keptUsers: plan.addsUsers ? plan.users.filter(isKept).map(({ name }) => name) : [],
    shards: shards.map((shard) => ({ id: shard.id, owners: addressesOf(shard.owners) })),
    down: addressesOf(takers.filter((node) => !nodes.includes(node))),
  };
}

/** Sends a piece of a file to each of the shard's owners. */
export async function stagePiece(
  context: Context,
  id: string,
  piece: Pick<StageRequest, 'shard' | 'file' | 'position'>,
  body: AsyncIterable<Uint8Array>,
  signal: AbortSignal,
): Promise<void> {
  const { owners } = await requireShard(context, id, piece.shard);
  let { position } = piece;
  for await (const bytes of inChunks(body)) {
    const request = { ...piece, position, bytes, metadataIndex: context.state.index };
    await onEach(context, owners, (node) => context.rpc.call(nodePeer(node), STAGE, request, { signal }));
    position += bytes.length;
  }
}

export async function* installShard(
  context: Context,
  id: string,
  order: InstallRequest,
  signal: AbortSignal,
): AsyncGenerator<Message, void> {
  const { owners } = await requireShard(context, id, order.shard);
  const request = { ...order, metadataIndex: context.state.index };
  yield { kind: 'working' };
  await onEach(context, owners, async (node) => {
    for await (const _ of context.rpc.stream(nodePeer(node), INSTALL, request, { signal })) return;
  });
}

/** Makes everything appear at once, provided that every owner has its copies. Repeating it is harmless. */
export async function commitRestore(context: Context, id: string, signal: AbortSignal): Promise<void> {
  const restore = await requireRestore(context, id);
  const shards = [...pendingShards(restore).values()];
  await onEach(context, [...new Set(shards.flatMap((shard) => shard.owners))], async (node) => {
    const owned = shards.filter((shard) => shard.owners.includes(node)).map((shard) => shard.id);
    const [missing] = await context.rpc.call(nodePeer(node), FIND_MISSING, owned, { signal });
    if (missing !== undefined) throw new Error(`shard ${missing} is not installed`);
  });
  await context.propose({ kind: 'commitRestore', id });
  context.host.log.info({ restore_id: id, shards: shards.length }, 'Committed a restore');
}

async function requireRestore(context: Context, id: string): Promise<Restore> {
  // It may have begun through another coordinator.
  if (findRestore(context.state, id) === undefined) await context.survey();
  const restore = findRestore(context.state, id);
  if (restore === undefined) throw new AdminError(409, RESTORE_IS_OVER);
  return restore;
}

async function requireShard(context: Context, id: string, shardId: ShardId): Promise<Shard> {
  const shard = pendingShards(await requireRestore(context, id)).get(shardId);
  if (shard === undefined) throw new AdminError(409, `shard ${shardId} is not part of the restore`);
  return shard;
}

/** Waits for all, and fails with what went wrong on each. */
async function onEach(context: Context, nodes: readonly NodeId[], ask: (node: NodeId) => Promise<void>): Promise<void> {
  const outcomes = await Promise.allSettled(nodes.map(ask));
  const failures = outcomes.flatMap((outcome, index) =>
    outcome.status === 'rejected' ? `${describeNode(context.state, nodes[index])}: ${messageOf(outcome.reason)}` : [],
  );
  if (failures.length > 0) throw new AdminError(502, failures.join('; '));
}

function* inCommands<Group extends { readonly shards: readonly unknown[] }>(
  groups: readonly Group[],
): Generator<Group[]> {
  for (let start = 0, end = 0; start < groups.length; start = end) {
    for (let shards = 0; end < groups.length && shards < SHARDS_PER_COMMAND; end++) shards += groups[end].shards.length;
    yield groups.slice(start, end);
  }
}

async function* inChunks(body: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  let pieces: Uint8Array[] = [];
  let sizeBytes = 0;
  for await (const piece of body) {
    pieces.push(piece);
    sizeBytes += piece.length;
    if (sizeBytes < CHUNK_BYTES) continue;
    yield Buffer.concat(pieces);
    pieces = [];
    sizeBytes = 0;
  }
  if (sizeBytes > 0) yield Buffer.concat(pieces);
}
