import type { Statistic } from '../stats/registry.ts';
import type { Peer } from './peer.ts';

/** Latency quantiles describe this many of the latest exchanges. */
const LATENCY_SAMPLES = 128;

/** The exchanges of one method with one peer. */
export class PeerStatistics {
  readonly counters = { calls: 0, failures: 0, retries: 0, timeouts: 0, bytesTx: 0, bytesRx: 0, inFlight: 0 };
  private readonly latenciesMs: number[] = [];
  private samples = 0;

  constructor(private readonly tags: { readonly peer: string; readonly method: string }) {}

  recordLatency(latencyMs: number): void {
    this.latenciesMs[this.samples++ % LATENCY_SAMPLES] = latencyMs;
  }

  snapshot(): Statistic {
    const sorted = this.latenciesMs.toSorted((a, b) => a - b);
    const quantileNs = (rank: number): number => Math.round((sorted[Math.ceil(rank * sorted.length) - 1] ?? 0) * 1e6);
    const latency = { latencyP50Ns: quantileNs(0.5), latencyP90Ns: quantileNs(0.9), latencyP99Ns: quantileNs(0.99) };
    return { name: 'rpc_peer', tags: this.tags, values: { ...this.counters, ...latency } };
  }
}

/** What this process has asked of others. */
export class CallerStatistics {
  readonly totals = { rpcCalls: 0, rpcFailures: 0, rpcRetries: 0, liveStreams: 0, totalStreams: 0 };
  private readonly peers = new Map<string, PeerStatistics>();

  of(address: Peer, method: string): PeerStatistics {
    // Every start of a process has a new address, so counting them apart would grow without bound.
    const peer = address.startsWith('process.') ? 'process' : address;
    const key = `${peer} ${method}`;
    const statistics = this.peers.get(key) ?? new PeerStatistics({ peer, method });
    this.peers.set(key, statistics);
    return statistics;
  }

  byPeer(): Statistic[] {
    return [...this.peers.values()].map((statistics) => statistics.snapshot());
  }
}
