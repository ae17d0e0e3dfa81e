import type { Supervisor } from '../../shared/actor/supervisor.ts';
import type { Host } from '../../shared/host/host.ts';
import type { HybridClock } from '../../shared/hybrid-clock.ts';
import type { MetadataReplica } from '../../shared/metadata/replica.ts';
import type { Rpc } from '../../shared/rpc/rpc.ts';
import type { Store } from '../storage/store.ts';

/** The parts of a data node that replication works with. */
export interface NodeParts {
  readonly host: Host;
  readonly rpc: Rpc;
  readonly hybridClock: HybridClock;
  readonly metadata: MetadataReplica;
  readonly store: Store;
}

export interface Context extends NodeParts {
  readonly supervisor: Supervisor;
}
