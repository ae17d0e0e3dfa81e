import { AdminError } from '../../shared/admin/route.ts';
import type { ClusterView } from '../../shared/cluster/ask.ts';

/** For a command that would otherwise take a running member for down, and advise `-force`. */
export function requireContact({ contact }: ClusterView): void {
  if (contact() !== 'lost') return;
  throw new AdminError(503, 'this coordinator has lost its connection to NATS, and cannot tell who is up');
}
