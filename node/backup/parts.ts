import type { AntiEntropy } from '../replication/anti-entropy/anti-entropy.ts';
import type { NodeParts } from '../replication/context.ts';
import type { Replication } from '../replication/replication.ts';
import type { LocalStore } from '../storage/local-store.ts';

/** The parts of a data node that backups and restores work with. */
export interface BackupParts extends NodeParts {
  readonly store: LocalStore;
  readonly replication: Replication;
  readonly antiEntropy: AntiEntropy;
}
