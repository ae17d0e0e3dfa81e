import type { Host } from '../../host/host.ts';
import { MAX_CLOCK_SKEW_MS } from '../../hybrid-clock.ts';
import type { Peer } from '../../rpc/peer.ts';
import type { Heartbeats, Process } from './heartbeats.ts';

/** A skew above this can make the earlier of two writes through different nodes win. */
const REPORTED_SKEW_MS = 2000;
/** One late heartbeat looks like a slow clock; this many in a row, spread over time, do not. */
const CONFIRMING_HEARTBEATS = 5;

/** Logs once for each peer whose wall clock stays far from ours, and again when it is back. */
export function reportSkew({ log }: Pick<Host, 'log'>, heartbeats: Heartbeats): void {
  const runs = new Map<Peer, { count: number; countedMs: number }>();
  heartbeats.listeners.add(({ address, alive, member, skewMs, heardMs }) => {
    const run = runs.get(address) ?? { count: 0, countedMs: Number.NEGATIVE_INFINITY };
    const details = { member_id: member, skew_ms: skewMs };
    if (!alive || Math.abs(skewMs) <= REPORTED_SKEW_MS) {
      runs.delete(address);
      if (alive && run.count >= CONFIRMING_HEARTBEATS) log.info(details, 'Clocks agree again');
    } else if (heardMs - run.countedMs >= heartbeats.intervalMs / 2) {
      runs.set(address, { count: run.count + 1, countedMs: heardMs });
      if (run.count + 1 === CONFIRMING_HEARTBEATS) log.warn(details, 'Clock differs from that of a peer');
    }
  });
}

/**
 * How far most of `peers` are ahead of `ourMicros`; 0 while that is tolerable. Their clocks are carried forward by our
 * monotonic one, so a leap of our wall clock shows at once, and not with their next heartbeats.
 */
export function skewFromMajorityMs(peers: readonly Process[], ourMicros: number, monotonicMs: number): number {
  const skews = peers.map((peer) => (peer.wallMicros - ourMicros) / 1000 + (monotonicMs - peer.heardMs));
  for (const direction of [1, -1]) {
    const far = skews.filter((skewMs) => skewMs * direction > MAX_CLOCK_SKEW_MS);
    if (far.length * 2 > skews.length) return far[0];
  }
  return 0;
}

/** Our wall clock, held back to the median of the cluster's, so that a clock that leaps ahead expires no data. */
export function cautiousWallMicros(wallMicros: number, peers: readonly Process[]): number {
  const skews = [0, ...peers.map((peer) => peer.skewMs)].sort((a, b) => a - b);
  return wallMicros + Math.round(Math.min(0, skews[(skews.length - 1) >> 1]) * 1000);
}
