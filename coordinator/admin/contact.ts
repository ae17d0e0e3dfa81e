import { AdminError } from '../../shared/admin/route.ts';
import type { ClusterView } from '../../shared/cluster/ask.ts';
import { hearsEcho } from '../../shared/cluster/contact.ts';

const ECHO_TIMEOUT_MS = 3000;

/** For a command that would otherwise take a running member for down, and advise `-force`. */
export async function requireContact({ contact, state, liveness, host, rpc }: ClusterView): Promise<void> {
  const areAllUp = [...state.nodes, ...state.coordinators].every(({ id }) => liveness.isUp(id));
  if (contact() === 'lost' || (!areAllUp && !(await hearsEcho(host.clock, rpc, ECHO_TIMEOUT_MS)))) {
    throw new AdminError(503, 'this coordinator has lost its connection to NATS, and cannot tell who is up');
  }
  if (contact() === 'regained' && !areAllUp) {
    throw new AdminError(503, 'this coordinator has only just reconnected to NATS; try again in a few seconds');
  }
}
