import type { MetadataState } from '../state.ts';

/** A state, with the hash of the last entry that went into it. */
export interface Snapshot {
  readonly state: MetadataState;
  readonly hash: string;
}

/** Where a copy of the log ends. Equal hashes mean equal histories. */
export interface Position extends Pick<MetadataState, 'clusterId' | 'epoch' | 'index'> {
  readonly hash: string;
  /** A log that no data node has joined describes no data, so it may be given up for another cluster's. */
  readonly hasNodes: boolean;
}

export function positionOf({ state, hash }: Snapshot): Position {
  return { clusterId: state.clusterId, epoch: state.epoch, index: state.index, hash, hasNodes: state.nodes.length > 0 };
}

/** Whether the copies belong to two clusters, neither of which may replace the other. */
export function areForeign(a: Position, b: Position): boolean {
  return a.clusterId !== b.clusterId && a.hasNodes && b.hasNodes;
}

/** Whether a copy at `b` should follow one at `a`. The hash breaks ties, so that forked copies agree on a winner. */
export function outranks(a: Position, b: Position): boolean {
  if (areForeign(a, b)) return false;
  const lead = Number(a.hasNodes) - Number(b.hasNodes) || a.epoch - b.epoch || a.index - b.index;
  return lead === 0 ? a.hash > b.hash : lead > 0;
}
