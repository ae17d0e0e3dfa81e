import type { Command } from 'commander';
import type { ShardListing } from '../../coordinator/admin/listings.ts';
import type { CopyResult, MovesListing, ShardRemovalResult } from '../../coordinator/admin/moves.ts';
import type { NodeHoldings } from '../../coordinator/admin/removal.ts';
import { describeUnanswered } from '../../shared/cluster/ask.ts';
import type { MoveReport } from '../../shared/cluster/report.ts';
import { formatBytes } from '../../shared/cluster/wording.ts';
import type { AdminClient } from './admin-client.ts';
import { parseId } from './arguments.ts';
import type { CtlCommand } from './command.ts';
import { formatColumns, formatGoTime, line } from './table.ts';
import { awaitJob } from './waiting.ts';

const MOVE_COLUMNS = [
  'Source',
  'Dest',
  'Database',
  'Policy',
  'ShardID',
  'TotalSize',
  'CurrentSize',
  'StartedAt',
  'Phase',
  'Reason',
  'Error',
];

function defineCopy(command: Command): Command {
  return command
    .argument('<source>', 'a node that owns the shard')
    .argument('<destination>', 'the node that gets the copy')
    .argument('<shard>', "the shard's id", parseId);
}

function describeCopy({ shard, source, destination }: CopyResult): string {
  return `${shard} from ${source.httpAddr} to ${destination.httpAddr}`;
}

function describeProgress({ shard, phase, copiedBytes, totalBytes, error }: MoveReport): string {
  const bytes =
    phase === 'copying' && totalBytes > 0 ? `, ${formatBytes(copiedBytes)} of ${formatBytes(totalBytes)}` : '';
  return `Shard ${shard}: ${phase}${bytes}${error === null ? '' : ` (will try again: ${error})`}`;
}

async function isOwner(client: AdminClient, node: number, shard: string): Promise<boolean> {
  const [{ owners }] = await client.get<ShardListing[]>('/show-shards', { shard });
  return owners.some(({ id }) => Number(id) === node);
}

export const copyShard: CtlCommand<{ wait: boolean }> = {
  name: 'copy-shard',
  description: 'make another node an owner of a shard',
  details: `The shard may be taking writes. The rebalancer then leaves it as it is, until "rebalance unpin".
If this command is interrupted the copy goes on; kill-copy-shard stops it.`,
  define: (command) => defineCopy(command).option('--no-wait', 'return once the copy has begun'),
  async run({ client, args: [src, dest, shard], flags, progress }) {
    const copy = await client.post<CopyResult>('/copy-shard', { src, dest, shard });
    if (!flags.wait) return { json: copy, text: line(`Copying shard ${describeCopy(copy)}`) };
    await awaitJob(client, async () => {
      const { moves } = await client.get<MovesListing>('/copy-shard-status', { shard });
      const move = moves.find(({ to, cause }) => to === copy.destination.id && cause === 'operator');
      if (move !== undefined) progress(describeProgress(move));
      return move === undefined;
    });
    if (!(await isOwner(client, copy.destination.id, shard))) throw new Error('the copy was cancelled');
    return { json: copy, text: line(`Copied shard ${describeCopy(copy)}`) };
  },
};

export const killCopyShard: CtlCommand = {
  name: 'kill-copy-shard',
  description: 'give up a copy that is under way',
  details: 'If the rebalancer began it, it then leaves the shard as it is, until "rebalance unpin".',
  define: defineCopy,
  async run({ client, args: [src, dest, shard] }) {
    const copy = await client.post<CopyResult>('/kill-copy-shard', { src, dest, shard });
    return { json: copy, text: line(`Killed shard copy ${describeCopy(copy)}`) };
  },
};

export const copyShardStatus: CtlCommand = {
  name: 'copy-shard-status',
  description: 'list the copies under way: those of operators, the rebalancer and anti-entropy',
  async run({ client }) {
    const listing = await client.get<MovesListing>('/copy-shard-status');
    const addressOf = (node: number | null): string => listing.nodes.find(({ id }) => id === node)?.httpAddr ?? '-';
    const rows = listing.moves.map((move) => [
      ...[addressOf(move.source ?? move.from), addressOf(move.to), move.database, move.policy],
      ...[move.shard, move.totalBytes, move.copiedBytes].map(String),
      ...[move.startedAt === null ? '-' : formatGoTime(move.startedAt), move.phase, move.cause, move.error ?? ''],
    ]);
    const text = formatColumns([MOVE_COLUMNS, ...rows]);
    return { json: listing, text, failure: describeUnanswered(listing.unanswered) };
  },
};

export const removeShard: CtlCommand<{ force?: true; wait: boolean }> = {
  name: 'remove-shard',
  description: "delete one node's copy of a shard",
  details: `The node first hands over whatever the other owners lack. The rebalancer then leaves the shard as it is, until
"rebalance unpin".`,
  isDestructive: true,
  define: (command) =>
    command
      .argument('<node>', 'its id, address or name')
      .argument('<shard>', "the shard's id", parseId)
      .option('--force', 'even if another owner is down, or this is the last copy, which drops the shard')
      .option('--no-wait', 'return once the removal has begun'),
  async run({ client, args: [node, shard], flags: { force, wait }, confirm, progress }) {
    const { id, httpAddr, up, lastCopies } = await client.get<NodeHoldings>('/show-node', { node });
    const isLast = lastCopies.some((each) => each === Number(shard));
    await confirm(`Remove ${isLast && force ? 'the last copy of ' : ''}shard ${shard} from ${httpAddr}`);
    const removed = await client.post<ShardRemovalResult>('/remove-shard', { node: id, shard, force });
    if (!wait) return { json: removed, text: line(`Removing shard ${shard} from ${httpAddr}`) };
    let hindrance: string | null = null;
    await awaitJob(client, async () => {
      const { moves } = await client.get<MovesListing>('/copy-shard-status', { shard });
      const move = moves.find(({ from }) => from === id);
      hindrance = move?.phase === 'dropping' ? (up ? move.error : 'it is down') : null;
      if (move !== undefined) progress(describeProgress(move));
      return move === undefined || hindrance !== null;
    });
    if (!removed.wasLastCopy && (await isOwner(client, id, shard))) throw new Error('the removal was given up');
    if (hindrance === null) return { json: removed, text: line(`Removed shard ${shard} from ${httpAddr}`) };
    const text = line(`Node ${id} no longer owns shard ${shard}, but keeps its files until it has handed them over`);
    return { json: removed, text, failure: describeUnanswered([{ id, httpAddress: httpAddr, error: hindrance }]) };
  },
};
