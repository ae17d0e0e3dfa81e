import { backup, restore } from '../backup/commands.ts';
import type { CommandGroup, CtlCommand } from './command.ts';
import { killRepair, repairShard, showEntropy } from './entropy.ts';
import { listHandoff, purgeHandoff, retryHandoff } from './handoff.ts';
import { recoverMeta, rpc, status } from './health.ts';
import { deleteLabels, setLabels } from './labels.ts';
import { locate, show, showShards } from './listings.ts';
import { addData, addMeta, removeData, removeMeta, updateData } from './members.ts';
import { copyShard, copyShardStatus, killCopyShard, removeShard } from './moves.ts';
import { pauseRebalance, planRebalance, resumeRebalance, unpinShards } from './rebalance.ts';
import { join, leave } from './this-host.ts';
import { token } from './token.ts';
import { compact, truncateShards } from './upkeep.ts';

export const GROUPS: readonly CommandGroup[] = [
  { name: 'node-labels', description: "set or delete a member's labels" },
  { name: 'rebalance', description: 'show, pause or resume the moves that even out the nodes', usual: 'plan' },
  { name: 'entropy', description: 'show and repair copies that differ', usual: 'show' },
  { name: 'handoff', description: 'list, retry or purge the writes that wait for other nodes', usual: 'list' },
];

/** In the order of `--help`. */
export const COMMANDS: readonly CtlCommand[] = [
  ...[status, show, showShards, locate, rpc],
  ...[addData, removeData, updateData, addMeta, removeMeta, join, leave, setLabels, deleteLabels],
  ...[planRebalance, pauseRebalance, resumeRebalance, unpinShards],
  ...[copyShard, copyShardStatus, killCopyShard, removeShard, truncateShards, compact],
  ...[showEntropy, repairShard, killRepair, listHandoff, retryHandoff, purgeHandoff],
  ...[backup, restore, recoverMeta, token],
];
