import type { Command, CommandKind, CommandOf, Proposal } from '../commands.ts';
import { CommandRefusedError } from '../errors.ts';
import { findOutcome } from '../lookup.ts';
import type { MetadataState } from '../state.ts';
import { advanceContinuousQuery, createContinuousQuery, dropContinuousQuery } from './continuous-queries.ts';
import { createDatabase, dropDatabase } from './databases.ts';
import { addDelete } from './deletes.ts';
import { declareDead, drainNode, removeNode } from './departures.ts';
import { refuse } from './edit.ts';
import { beginEpoch } from './epochs.ts';
import { editLabels } from './labels.ts';
import { register, removeCoordinator, takeLease } from './members.ts';
import {
  advanceMove,
  beginMoves,
  cancelMove,
  copyShard,
  forgetSurplus,
  pauseRebalance,
  removeShardCopy,
  rewindMove,
  unpinShards,
} from './moves.ts';
import { alterPolicy, createPolicy, dropPolicy } from './policies.ts';
import { clearRepairMarks, markForRepair } from './repair-marks.ts';
import { beginRestore, commitRestore, endRestore, extendRestore, renewRestore } from './restores.ts';
import { createShardGroups, dropShard, expireShardGroups, truncateShardGroups } from './shard-groups.ts';
import { createSubscription, dropSubscription } from './subscriptions.ts';
import { createUser, dropUser, grant, revoke, setAdmin, setPassword } from './users.ts';

/** Far more proposals than a cluster can log in the time for which one is retried. */
export const REMEMBERED_OUTCOMES = 4096;

type Handler<Kind extends CommandKind> = (state: MetadataState, command: CommandOf<Kind>) => MetadataState;

const HANDLERS: { readonly [Kind in CommandKind]: Handler<Kind> } = {
  createDatabase,
  dropDatabase,
  createPolicy,
  alterPolicy,
  dropPolicy,
  createShardGroups,
  expireShardGroups,
  truncateShardGroups,
  dropShard,
  delete: addDelete,
  markForRepair,
  clearRepairMarks,
  beginMoves,
  advanceMove,
  rewindMove,
  forgetSurplus,
  copyShard,
  removeShardCopy,
  cancelMove,
  unpinShards,
  pauseRebalance,
  drainNode,
  declareDead,
  removeNode,
  createUser,
  dropUser,
  setPassword,
  setAdmin,
  grant,
  revoke,
  createContinuousQuery,
  advanceContinuousQuery,
  dropContinuousQuery,
  createSubscription,
  dropSubscription,
  beginRestore,
  extendRestore,
  renewRestore,
  commitRestore,
  endRestore,
  register,
  editLabels,
  removeCoordinator,
  takeLease,
  beginEpoch,
};

function applyCommand(state: MetadataState, command: Command): MetadataState {
  // Skipping a command that other members understand would let the copies drift apart.
  if (!Object.hasOwn(HANDLERS, command.kind)) throw new Error(`unknown metadata command "${command.kind}"; upgrade`);
  return (HANDLERS[command.kind] as Handler<CommandKind>)(state, command);
}

function applyProposal(state: MetadataState, { id, command, fence }: Proposal): MetadataState {
  if (findOutcome(state, id)) return state;
  const earlier = state.outcomes.slice(1 - REMEMBERED_OUTCOMES);
  try {
    if (fence !== undefined && fence !== state.lease?.fence) refuse('the lease has changed hands');
    return { ...applyCommand(state, command), outcomes: [...earlier, { id, error: undefined }] };
  } catch (error) {
    if (!(error instanceof CommandRefusedError)) throw error;
    return { ...state, outcomes: [...earlier, { id, error: error.message }] };
  }
}

/** Applies one log entry. Pure and deterministic: a refusal is recorded in `outcomes`, and changes nothing else. */
export function reduce(state: MetadataState, proposals: readonly Proposal[]): MetadataState {
  return proposals.reduce(applyProposal, { ...state, index: state.index + 1 });
}
