import type { Command } from 'commander';
import type { HandoffListing } from '../../coordinator/admin/handoff.ts';
import { describeUnanswered } from '../../shared/cluster/ask.ts';
import { counted, formatBytes } from '../../shared/cluster/wording.ts';
import { parseId } from './arguments.ts';
import type { CtlCommand, Report } from './command.ts';
import { formatTable } from './table.ts';

const COLUMNS = ['Node', 'Dest', 'Shard', 'Database', 'Policy', 'Bytes', 'State', 'Error'];

type Choice = { readonly node?: string; readonly dest?: string; readonly shard?: number };

function defineChoice(command: Command): Command {
  return command
    .option('--node <node>', 'only the queues that this node holds')
    .option('--dest <node>', 'only the queues for this node')
    .option('--shard <id>', 'only the queues for this shard', parseId);
}

function summarise({ queues }: HandoffListing): string {
  const bytes = queues.reduce((sum, { queueBytes }) => sum + queueBytes, 0);
  return `${counted(queues.length, 'queue')} with ${formatBytes(bytes)} of hints`;
}

function reportOf(listing: HandoffListing, text: string): Report {
  return { json: listing, text, failure: describeUnanswered(listing.unanswered) };
}

export const listHandoff: CtlCommand<Choice> = {
  name: 'handoff list',
  description: 'list the queues of writes that other nodes have missed',
  define: defineChoice,
  async run({ client, flags }) {
    const listing = await client.get<HandoffListing>('/handoff/list', flags);
    const rows = listing.queues.map(({ node, destination, shard, database, policy, queueBytes, state, error }) =>
      [node, destination, shard, database, policy, queueBytes, state, error ?? ''].map(String),
    );
    return reportOf(listing, formatTable('Hinted Handoff', [COLUMNS, ...rows]));
  },
};

export const retryHandoff: CtlCommand<Choice> = {
  name: 'handoff retry',
  description: 'try failing queues again now, without waiting for their backoff',
  define: defineChoice,
  async run({ client, flags }) {
    const listing = await client.post<HandoffListing>('/handoff/retry', flags);
    return reportOf(listing, `Retrying ${summarise(listing)}.\n`);
  },
};

export const purgeHandoff: CtlCommand<Choice & { readonly force?: true }> = {
  name: 'handoff purge',
  description: 'delete queued hints, and mark the copies that they were for as needing repair',
  details:
    'Anti-entropy then brings the writes from other owners. A write at consistency "any" that reached no owner is lost.',
  isDestructive: true,
  define: (command) => defineChoice(command).option('--force', 'even for shards that have no other owner'),
  async run({ client, flags: { node, dest, shard, force }, confirm }) {
    await confirm(`Purge ${summarise(await client.get<HandoffListing>('/handoff/list', { node, dest, shard }))}`);
    const listing = await client.post<HandoffListing>('/handoff/purge', { node, dest, shard, force });
    return reportOf(listing, `Purged ${summarise(listing)}.\n`);
  },
};
