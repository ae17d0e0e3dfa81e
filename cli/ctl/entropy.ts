import type { EntropyListing, RepairListing } from '../../shared/admin/shard-repair.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import { parseId } from './arguments.ts';
import type { CtlCommand } from './command.ts';
import { formatGoTime, formatTable } from './table.ts';

const COLUMNS = ['ID', 'Database', 'Retention Policy', 'Start', 'End', 'Expires', 'Status', 'Reason'];

function rowOf({
  id,
  database,
  retention_policy,
  start_time,
  end_time,
  expires,
  status,
  reason,
}: EntropyListing): string[] {
  const time = (ns: string): string => formatGoTime(formatRfc3339(BigInt(ns)));
  return [
    id,
    database,
    retention_policy,
    time(start_time),
    time(end_time),
    expires === '0' ? '' : time(expires),
    status,
    reason,
  ];
}

export const showEntropy: CtlCommand = {
  name: 'entropy show',
  description: 'list the shards whose copies are known to differ, and the repairs under way',
  details: 'The status is diff, missing (auto-repair-missing is off) or lost (there is no other copy).',
  async run({ client }) {
    const listing = await client.get<RepairListing>('/shard-repair/status');
    const note = (title: string, ids: readonly string[]): string =>
      ids.length > 0 ? `${title}: [${ids.join(' ')}]\n` : '';
    const text =
      formatTable('Entropy', [COLUMNS, ...listing.shards.map(rowOf)]) +
      note('Queued Shards', listing.queued_shards) +
      note('Processing Shards', listing.processing_shards);
    return { json: listing, text, failure: listing.error };
  },
};

export const repairShard: CtlCommand = {
  name: 'entropy repair',
  description: "queue a repair of a shard's copies",
  details: 'For a damaged shard that has no other copy, this accepts the loss and ends the warnings in queries.',
  isDestructive: true,
  define: (command) => command.argument('<shard>', "the shard's id", parseId),
  async run({ client, args: [id], confirm }) {
    const { shards } = await client.get<RepairListing>('/shard-repair/status');
    if (shards.some((shard) => shard.id === id && shard.status === 'lost')) {
      await confirm(`Shard ${id} has no other copy. Accept the loss of its damaged part`);
    }
    await client.post('/shard-repair/repair', { id });
    return { json: { shard: Number(id) }, text: `Repair Shard ${id} queued\n` };
  },
};

export const killRepair: CtlCommand = {
  name: 'entropy kill-repair',
  description: 'take a shard off the repair queue',
  details: 'A repair that is running goes on, and so does that of a copy which is marked as lacking data.',
  define: (command) => command.argument('<shard>', "the shard's id", parseId),
  async run({ client, args: [id] }) {
    await client.post('/shard-repair/cancel-repair', { id });
    return { json: { shard: Number(id) }, text: `Shard ${id} removed from repair queue\n` };
  },
};
