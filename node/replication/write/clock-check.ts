import { MAX_CLOCK_SKEW_MS } from '../../../shared/hybrid-clock.ts';
import type { Version } from '../../../shared/version.ts';
import type { NodeParts } from '../context.ts';
import { WriteFailedError } from '../write-errors.ts';

/**
 * Refuses a write whose version is far from the time on most of the members that are up. One from the future could
 * never be overwritten or deleted, and one from the past could never overwrite.
 */
export function checkClock({ host, metadata }: Pick<NodeParts, 'host' | 'metadata'>, version: Version): void {
  const leadMs = (version.micros - host.clock.wallMicros()) / 1000;
  let members = 1;
  let distant = 0;
  for (const { id } of [...metadata.state.nodes, ...metadata.state.coordinators]) {
    const peer = metadata.liveness.peer(id);
    if (!peer?.up) continue;
    members++;
    if (Math.abs(leadMs - peer.skewMs) > MAX_CLOCK_SKEW_MS) distant++;
  }
  if (distant <= members / 2) return;
  throw new WriteFailedError(
    `the clock of node ${metadata.nodeId} is more than ${MAX_CLOCK_SKEW_MS / 60_000} minutes off from the rest of the cluster`,
  );
}
