import type { RebalanceListing } from '../../coordinator/admin/moves.ts';
import { parseId } from './arguments.ts';
import type { CtlCommand } from './command.ts';
import { formatTable } from './table.ts';

function formatPlan({ isEnabled, isPaused, moves, nodes, pinned, stranded }: RebalanceListing): string {
  const loads = nodes.map(({ id, replicas, plannedReplicas }) => [id, replicas, plannedReplicas].map(String));
  const rows = moves.map(({ shard, from, to, reason }) => [shard, from ?? '-', to ?? '-', reason].map(String));
  const notes = [
    `Rebalancing is ${isEnabled ? 'on' : 'off in the settings'}${isPaused ? ', and paused' : ''}.`,
    pinned.length > 0 && `Left as an operator placed them, until "rebalance unpin": shard ${pinned.join(', ')}.`,
    stranded.length > 0 && `Only on dead nodes, and so not rebuilt: shard ${stranded.join(', ')}.`,
  ];
  return [
    formatTable('Replicas', [['Node', 'Now', 'Planned'], ...loads]),
    moves.length === 0
      ? 'No moves are planned.\n'
      : formatTable('Planned Moves', [['Shard', 'From', 'To', 'Reason'], ...rows]),
    `${notes.filter(Boolean).join('\n')}\n`,
  ].join('\n');
}

export const planRebalance: CtlCommand = {
  name: 'rebalance plan',
  description: 'show the moves that the rebalancer has yet to begin',
  details: 'It changes nothing. copy-shard-status shows the moves under way.',
  async run({ client }) {
    const plan = await client.get<RebalanceListing>('/rebalance/plan');
    return { json: plan, text: formatPlan(plan) };
  },
};

export const pauseRebalance: CtlCommand = {
  name: 'rebalance pause',
  description: 'begin no more moves, and declare no node dead; moves under way finish',
  run: async ({ client }) => ({ json: await client.post('/rebalance/pause'), text: 'Paused rebalancing.\n' }),
};

export const resumeRebalance: CtlCommand = {
  name: 'rebalance resume',
  description: 'end a pause',
  run: async ({ client }) => ({ json: await client.post('/rebalance/resume'), text: 'Resumed rebalancing.\n' }),
};

export const unpinShards: CtlCommand = {
  name: 'rebalance unpin',
  description: 'let the rebalancer undo copy-shard and remove-shard',
  define: (command) => command.argument('[shard]', 'only for this shard', parseId),
  async run({ client, args: [shard] }) {
    const json = await client.post('/rebalance/unpin', { shard });
    return { json, text: `Unpinned ${shard === undefined ? 'all shards' : `shard ${shard}`}.\n` };
  },
};
