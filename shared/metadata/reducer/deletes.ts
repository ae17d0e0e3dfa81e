import { isDeepStrictEqual } from 'node:util';
import type { ShardGroupId } from '../../ids.ts';
import { ALL_SERIES } from '../../series/filter.ts';
import { covers } from '../../time/range.ts';
import { compareVersions } from '../../version.ts';
import type { CommandOf } from '../commands.ts';
import type { Delete, MetadataState } from '../state.ts';
import { hasTargets, requireDatabase, requirePolicy } from './edit.ts';

/** Whether `later` hides all that `earlier` does, as when a nightly job deletes everything older than a month. */
function supersedes(later: Delete, earlier: Delete): boolean {
  return (
    later.database === earlier.database &&
    (later.policy === undefined || later.policy === earlier.policy) &&
    compareVersions(later.version, earlier.version) >= 0 &&
    covers(later.range, earlier.range) &&
    (isDeepStrictEqual(later.series, ALL_SERIES) || isDeepStrictEqual(later.series, earlier.series))
  );
}

export function addDelete(state: MetadataState, command: CommandOf<'delete'>): MetadataState {
  const entry: Delete = {
    id: state.lastIds.tombstone + 1,
    version: command.version,
    series: command.series,
    range: command.range,
    database: requireDatabase(state, command.database).id,
    policy: command.policy ? requirePolicy(state, command.database, command.policy).policy.id : undefined,
    lastGroup: state.lastIds.group as ShardGroupId,
  };
  if (!hasTargets(state, entry)) return state;
  return {
    ...state,
    deletes: [...state.deletes.filter((earlier) => !supersedes(entry, earlier)), entry],
    lastIds: { ...state.lastIds, tombstone: entry.id },
  };
}
