import { join } from 'node:path';
import type { ClusterView } from '../shared/cluster/ask.ts';
import type { Host } from '../shared/host/host.ts';
import { HybridClock } from '../shared/hybrid-clock.ts';
import { NodeReplica } from '../shared/metadata/node-replica.ts';
import type { Readiness } from '../shared/metadata/replica.ts';
import { nodePeer } from '../shared/rpc/peer.ts';
import type { Rpc } from '../shared/rpc/rpc.ts';
import { Teardown } from '../shared/teardown.ts';
import type { Version } from '../shared/version.ts';
import { answerOperators, clusterViewOf } from './admin/admin.ts';
import { ensureAdmin } from './auth/first-admin.ts';
import { serveBackups } from './backup/backups.ts';
import { Ingest } from './ingest/ingest.ts';
import type { QueryService } from './query/request.ts';
import { SelectEngine } from './query/select/engine.ts';
import { QueryExecutor } from './query/service.ts';
import type { Diagnostics } from './query/statements/run.ts';
import { AntiEntropy } from './replication/anti-entropy/anti-entropy.ts';
import { storeOptionsFor } from './replication/catalog.ts';
import { Mover } from './replication/moves/mover.ts';
import { type Replication, startReplication } from './replication/replication.ts';
import { WriteFailedError } from './replication/write-errors.ts';
import { ContinuousQueryRunner } from './services/continuous/runner.ts';
import { Subscriptions } from './services/subscriptions/subscriptions.ts';
import type { NodeSettings } from './settings.ts';
import type { LocalStore } from './storage/local-store.ts';
import { openStore } from './storage/open.ts';

export interface DataNodeOptions {
  readonly host: Host;
  /** The caller stops it, after the node. */
  readonly rpc: Rpc;
  readonly settings: NodeSettings;
  readonly directory: string;
  readonly httpAddress: string;
  /** Tidemark's release. */
  readonly version: string;
  /** Aborts a start that is waiting for a coordinator. */
  readonly signal?: AbortSignal;
  /** Is given the way to ask why the node is not ready, long before the start is over. */
  readonly onStarting?: (readiness: () => Readiness) => void;
  /** What SHOW DIAGNOSTICS says of the process. */
  readonly diagnostics?: Diagnostics;
}

/** Everything that a data node is, short of its sockets. */
export interface DataNode {
  readonly ingest: Ingest;
  readonly queries: QueryService;
  readonly metadata: NodeReplica;
  readonly store: LocalStore;
  readonly replication: Replication;
  readonly antiEntropy: AntiEntropy;
  /** For asking the other members, as `gatherReport` does. */
  readonly cluster: ClusterView;
  /** Resolves if another process has taken this node's place. This one must then stop. */
  readonly evicted: Promise<Error>;
  readiness(): Readiness;
  /** Flushes and closes. Call it once the last request has been answered. */
  stop(): Promise<void>;
}

/** Joins the cluster, recovers the store and starts to answer peers. A node that fails to start leaves nothing running. */
export async function startDataNode(options: DataNodeOptions): Promise<DataNode> {
  const teardown = new Teardown();
  try {
    return await assemble(options, teardown);
  } catch (error) {
    await teardown.run().catch(() => undefined);
    throw error;
  }
}

async function assemble(options: DataNodeOptions, teardown: Teardown): Promise<DataNode> {
  const { host, rpc, settings, directory, httpAddress, version, diagnostics = {} } = options;
  await host.disk.makeDirectory(directory);
  const hybridClock = teardown.own(await HybridClock.open(host, join(directory, 'clock')));
  const metadata = teardown.own(
    await NodeReplica.open({
      host,
      rpc,
      clock: hybridClock,
      settings: settings.meta,
      directory: join(directory, 'meta'),
      httpAddress,
      version,
    }),
  );
  const readiness = (): Readiness => metadata.readiness();
  options.onStarting?.(readiness);
  await metadata.join(options.signal);
  await ensureAdmin(host, metadata, settings.admin, options.signal);

  const storeOptions = { directory: join(directory, 'data'), ...storeOptionsFor(metadata) };
  const store = teardown.own(await openStore(host, settings.data, storeOptions));
  const replication = teardown.own(
    await startReplication(
      { host, rpc, hybridClock, metadata, store },
      { directory, write: settings.cluster, handoff: settings['hinted-handoff'] },
    ),
  );
  const { router, lag } = replication;
  const writer = teardown.own(
    await Subscriptions.start({ host, metadata, writer: replication.writer }, settings.subscriber),
  );
  const antiEntropy = teardown.own(
    new AntiEntropy(
      { host, rpc, hybridClock, metadata, store, lag },
      settings['anti-entropy'],
      settings.rebalance['max-throughput'],
    ),
  );
  teardown.own(new Mover({ host, rpc, hybridClock, metadata, store, replication, transfers: antiEntropy.forMoves }));
  const nextVersion = (): Promise<Version> => versionForWrite(metadata, hybridClock);
  const ingest = new Ingest(host, settings.data, writer, nextVersion);
  const select = new SelectEngine(host, settings.cluster, { metadata, router, writer, nextVersion });
  const queries = teardown.own(
    new QueryExecutor(host, settings.cluster, { metadata, rpc, router, select, diagnostics }),
  );

  teardown.own(new ContinuousQueryRunner({ host, rpc, metadata, queries }, settings.continuous_queries));
  teardown.add(answerOperators({ host, rpc, metadata, store, replication, antiEntropy }));
  teardown.own(serveBackups({ host, rpc, hybridClock, metadata, store, replication, antiEntropy }));
  teardown.add(rpc.listen(nodePeer(metadata.nodeId)));
  metadata.setServing(true);
  teardown.add(() => metadata.setServing(false));
  return {
    ingest,
    queries,
    metadata,
    store,
    replication,
    antiEntropy,
    cluster: clusterViewOf({ host, rpc, metadata }),
    evicted: metadata.evicted,
    readiness,
    stop: () => teardown.run(),
  };
}

async function versionForWrite(metadata: NodeReplica, hybridClock: HybridClock): Promise<Version> {
  // A node that stays cut off goes on with what it knows, as `any` and `one` promise.
  await metadata.refresh();
  // The hybrid clock never goes back, so one version from a wrong wall clock would outlast the fault.
  const readiness = metadata.readiness();
  if (!readiness.ready) throw new WriteFailedError(readiness.reason);
  return hybridClock.next(metadata.nodeId);
}
