/** The commands that change shards where they are. */
import type { ShardListing } from '../../coordinator/admin/listings.ts';
import type { NodeHoldings } from '../../coordinator/admin/removal.ts';
import type { CompactionResult } from '../../coordinator/admin/shards.ts';
import { describeUnanswered } from '../../shared/cluster/ask.ts';
import { counted, formatBytes } from '../../shared/cluster/wording.ts';
import { RefusedError } from './admin-client.ts';
import { parseDurationMs, parseId } from './arguments.ts';
import type { CtlCommand, Invocation } from './command.ts';

export const truncateShards: CtlCommand<{ delay?: number }> = {
  name: 'truncate-shards',
  description: 'end the current shard groups, so that later points go to new ones',
  details: `The new groups are laid out for the present nodes and replication factors. Points that are already stored for a later
time stay where they are, and one that is written again after the cut is then there twice.`,
  define: (command) =>
    command.option('--delay <duration>', 'how long from now they end (default: 1m)', parseDurationMs),
  async run({ client, flags }) {
    const delay = flags.delay === undefined ? undefined : `${flags.delay}ms`;
    return { json: await client.post('/truncate-shards', { delay }), text: 'Truncated shards.\n' };
  },
};

interface CompactFlags {
  readonly db?: string;
  readonly rp?: string;
  readonly node?: string;
}

async function chooseShards({ client, args, flags: { db, rp, node } }: Invocation<CompactFlags>): Promise<string[]> {
  if (rp !== undefined && db === undefined) throw new Error('-rp needs -db');
  const all = await client.get<ShardListing[]>('/show-shards');
  const unknown = args.find((shard) => !all.some(({ id }) => id === shard));
  if (unknown !== undefined) throw new Error(`shard ${unknown} not found`);
  const owner = node === undefined ? undefined : await client.get<NodeHoldings>('/show-node', { node });
  const chosen = all
    .filter(({ id }) => args.length === 0 || args.includes(id))
    .filter(({ database, 'retention-policy': policy }) => database === (db ?? database) && policy === (rp ?? policy))
    .filter(({ owners }) => owner === undefined || owners.some(({ id }) => Number(id) === owner.id));
  if (chosen.length === 0 && (db ?? node) !== undefined) throw new Error('no shard matches');
  return chosen.map(({ id }) => id);
}

export const compact: CtlCommand<CompactFlags> = {
  name: 'compact',
  description: 'flush and fully compact shards now, which also frees the space of deleted data',
  details: "It takes one shard at a time, within the nodes' limits on compaction. Reads and writes go on.",
  define: (command) =>
    command
      .argument('[shard...]', 'their ids (default: all)', parseId)
      .option('--db <name>', 'only shards of this database')
      .option('--rp <name>', 'only shards of this retention policy')
      .option('--node <node>', "only this node's copies"),
  async run(invocation) {
    const { client, flags, print, progress } = invocation;
    const shards = await chooseShards(invocation);
    const results: CompactionResult[] = [];
    for (const [done, shard] of shards.entries()) {
      progress(`Compacting shard ${shard} (${done + 1} of ${shards.length})`);
      const result = await client
        .post<CompactionResult>('/compact', { shard, node: flags.node }, { timeoutMs: 0 })
        // In a long run, a shard may expire or move before its turn.
        .catch((error) =>
          error instanceof RefusedError && [400, 409].includes(error.status) ? undefined : Promise.reject(error),
        );
      if (result === undefined) print(`Skipped shard ${shard}, which is no longer there\n`);
      else results.push(result);
      for (const { node, bytesBefore, bytesAfter } of result?.copies ?? []) {
        print(`Compacted shard ${shard} on node ${node}: ${formatBytes(bytesBefore)} to ${formatBytes(bytesAfter)}\n`);
      }
    }
    const copies = results.flatMap((result) => result.copies);
    const unanswered = [
      ...new Map(results.flatMap((result) => result.unanswered).map((each) => [each.id, each])).values(),
    ];
    const text = `Compacted ${counted(copies.length, 'copy', 'copies')}.\n`;
    return { json: { copies, unanswered }, text, failure: describeUnanswered(unanswered) };
  },
};
