import type { UserSource } from '../../shared/auth/gate.ts';
import type { ClusterView } from '../../shared/cluster/ask.ts';
import type { Host } from '../../shared/host/host.ts';
import type { MetadataReplica, Readiness } from '../../shared/metadata/replica.ts';
import type { Ingest } from '../ingest/ingest.ts';
import type { QueryService } from '../query/request.ts';
import type { WriteThrottle } from './admission.ts';
import type { BodyReader } from './body.ts';
import type { Exchange } from './exchange.ts';
import type { SpoolSpace } from './reply/spool.ts';
import type { HttpSettings } from './settings.ts';
import type { HttpStatistics } from './statistics.ts';

/** The parts of a data node that the API calls. */
export interface Backend {
  readonly ingest: Pick<Ingest, 'write' | 'writeBuilt'>;
  readonly queries: QueryService;
  readonly cluster: ClusterView;
  readonly metadata: Pick<MetadataReplica, 'state' | 'propose'> & UserSource;
  /** While the node is not ready, requests for data get 503. */
  readiness(): Readiness;
}

/** What routes share. */
export interface Context {
  readonly host: Host;
  readonly settings: HttpSettings;
  /** Tidemark's release. */
  readonly version: string;
  readonly startedMicros: number;
  readonly statistics: HttpStatistics;
  readonly bodies: BodyReader;
  readonly writes: WriteThrottle;
  readonly spools: SpoolSpace;
  /** Aborts when the server stops waiting for requests to finish. */
  readonly shutdown: AbortSignal;
  readiness(): Readiness;
  /** Throws a 503 that says why, unless the node is ready. */
  backend(): Backend;
  /** Throws a 503 until the node has started. It need not be ready. */
  cluster(): ClusterView;
}

/** Answers, or throws an `HttpError` or an `AccessError`. */
export type Handler = (exchange: Exchange, context: Context) => void | Promise<void>;
