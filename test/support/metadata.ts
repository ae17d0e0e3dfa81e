import type { Command } from '../../shared/metadata/commands.ts';
import { CommandRefusedError } from '../../shared/metadata/errors.ts';
import { findOutcome } from '../../shared/metadata/lookup.ts';
import { reduce } from '../../shared/metadata/reducer/reduce.ts';
import { EMPTY_STATE, type MemberProfile, type MetadataState } from '../../shared/metadata/state.ts';

/** Runs commands through the real reducer, one log entry each. Throws if one is refused. */
export function stateAfter(start: MetadataState, ...commands: readonly Command[]): MetadataState {
  return commands.reduce((state, command) => {
    const id = `proposal-${state.index}`;
    const next = reduce(state, [{ id, command }]);
    const error = findOutcome(next, id)?.error;
    if (error !== undefined) throw new CommandRefusedError(error);
    return next;
  }, start);
}

export function profileOf(name: string): MemberProfile {
  return { name, httpAddress: `${name}:8086`, version: '0.0.0', labels: [] };
}

/** A cluster of data nodes with the ids 1 to `count`, and nothing else. */
export function stateWithNodes(count: number): MetadataState {
  const names = Array.from({ length: count }, (_, index) => `node-${index + 1}`);
  const joins = names.map(
    (name): Command => ({ kind: 'register', role: 'node', identity: name, profile: profileOf(name) }),
  );
  return stateAfter(EMPTY_STATE, ...joins);
}
