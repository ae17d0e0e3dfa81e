import { messageOf } from '../../../shared/errors.ts';
import type { MetadataReplica } from '../../../shared/metadata/replica.ts';
import { defineCall } from '../../../shared/rpc/method.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import type { Rpc } from '../../../shared/rpc/rpc.ts';
import { nodeOfQuery, noSuchQuery, type QueryDescription, type QueryTracker } from './tracker.ts';

const LIST = defineCall<null, QueryDescription[]>({
  name: 'queries.list',
  version: 1,
  timeoutMs: 3000,
  idempotent: true,
});
const KILL = defineCall<number, void>({ name: 'queries.kill', version: 1 });

/** The running queries of every node. */
export class ClusterQueries {
  private readonly stopHandling: readonly (() => void)[];

  constructor(
    private readonly rpc: Rpc,
    private readonly metadata: MetadataReplica,
    private readonly tracker: QueryTracker,
  ) {
    this.stopHandling = [rpc.handle(LIST, () => tracker.list()), rpc.handle(KILL, (id) => tracker.kill(id))];
  }

  /** By id. A node that does not answer is left out, with a warning. */
  async list(signal: AbortSignal): Promise<{ queries: QueryDescription[]; warnings: string[] }> {
    const { state, nodeId, liveness } = this.metadata;
    const warnings: string[] = [];
    const answers = state.nodes.map(async ({ id }) => {
      if (id === nodeId) return this.tracker.list();
      try {
        if (liveness.isUp(id)) return await this.rpc.call(nodePeer(id), LIST, null, { signal });
        warnings.push(`queries on node ${id} are not shown: it is down`);
      } catch (error) {
        signal.throwIfAborted();
        warnings.push(`queries on node ${id} are not shown: ${messageOf(error)}`);
      }
      return [];
    });
    return { queries: (await Promise.all(answers)).flat().sort((a, b) => a.id - b.id), warnings };
  }

  async kill(id: bigint, signal: AbortSignal): Promise<void> {
    const node = nodeOfQuery(Number(id));
    if (!this.metadata.state.nodes.some((member) => member.id === node)) throw noSuchQuery(id);
    if (node === this.metadata.nodeId) this.tracker.kill(Number(id));
    else await this.rpc.call(nodePeer(node), KILL, Number(id), { signal });
  }

  stop(): void {
    for (const stop of this.stopHandling) stop();
  }
}
