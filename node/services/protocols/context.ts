import type { Host } from '../../../shared/host/host.ts';
import type { MetadataReplica } from '../../../shared/metadata/replica.ts';
import type { Teardown } from '../../../shared/teardown.ts';
import type { Ingest } from '../../ingest/ingest.ts';
import type { NodeSettings } from '../../settings.ts';

/** What a listener takes from its node. */
export interface ListenerContext {
  readonly host: Host;
  readonly settings: Pick<NodeSettings, 'data' | 'http'>;
  readonly ingest: Pick<Ingest, 'writeBuilt'>;
  readonly metadata: Pick<MetadataReplica, 'state' | 'propose'>;
  /** Takes whatever the listener starts. */
  readonly teardown: Teardown;
}
