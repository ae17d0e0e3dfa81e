import { useEffect, useState } from 'preact/hooks';
import type { ClusterStatus } from '../../node/http/console/status.ts';
import { messageOf } from '../../shared/errors.ts';
import { RefusalError, request } from '../api/request.ts';
import { addSample, type Sample } from './samples.ts';

export interface Cluster {
  readonly status: ClusterStatus;
  /** The last is of `status`. */
  readonly samples: readonly Sample[];
}

export interface Polling {
  readonly shards: 'all' | 'troubled';
  readonly intervalMs: number;
}

export interface Watch {
  /** The latest that came, which stays when a later request fails. */
  readonly cluster?: Cluster;
  readonly shards?: Polling['shards'];
  readonly failure?: { readonly isForbidden: boolean; readonly message: string };
}

const TIMEOUT_MS = 10_000;

/** Asks for the cluster's status over and over, one request at a time, while the tab is in view. */
export function useCluster({ shards, intervalMs }: Polling): Watch {
  const [watch, setWatch] = useState<Watch>({});
  useEffect(() => {
    const stopped = new AbortController();
    void (async () => {
      while (!stopped.signal.aborted) {
        const update = await poll(shards, stopped.signal);
        if (stopped.signal.aborted) return;
        setWatch(update);
        // Asking again would only add to the node's count of refusals.
        if (update({}).failure?.isForbidden) return;
        await new Promise((resolve) => setTimeout(resolve, intervalMs));
        // A hidden tab gets no frames.
        await new Promise(requestAnimationFrame);
      }
    })();
    return () => stopped.abort();
  }, [shards, intervalMs]);
  return watch;
}

async function poll(shards: Polling['shards'], stopped: AbortSignal): Promise<(last: Watch) => Watch> {
  try {
    const signal = AbortSignal.any([stopped, AbortSignal.timeout(TIMEOUT_MS)]);
    const status: ClusterStatus = await (await request(`/cluster?shards=${shards}`, { signal })).json();
    const atMs = performance.now();
    return ({ cluster }) => ({ shards, cluster: { status, samples: addSample(cluster?.samples ?? [], status, atMs) } });
  } catch (error) {
    const failure = { isForbidden: error instanceof RefusalError && error.status === 403, message: messageOf(error) };
    return (last) => (failure.isForbidden ? { failure } : { ...last, failure });
  }
}
