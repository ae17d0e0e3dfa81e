import type { NodeId } from '../ids.ts';
import { ownersBeforeMove } from '../metadata/moves.ts';
import type { Shard } from '../metadata/state.ts';

/** The owners that a backup may read: all but one that a move has not yet found whole. */
export function backupSources(shard: Shard): readonly NodeId[] {
  return shard.move?.phase === 'verifying' ? ownersBeforeMove(shard) : shard.owners;
}
