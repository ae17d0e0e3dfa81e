import type { Clock } from '../host/clock.ts';
import type { Rpc } from '../rpc/rpc.ts';
import { ECHO } from './protocol.ts';
import type { Contact } from './report.ts';

/** After an outage of NATS each member reconnects in its own time, and is silent until then. */
const RETURN_MS = 5000;

/** Follows this process's connection to NATS, which must be up at the start, for as long as `rpc` runs. */
export function watchContact(clock: Clock, rpc: Pick<Rpc, 'onConnectionChange'>): () => Contact {
  let isConnected = true;
  let changedMs = Number.NEGATIVE_INFINITY;
  rpc.onConnectionChange((isConnectedNow) => {
    isConnected = isConnectedNow;
    changedMs = clock.monotonicMs();
  });
  return () => {
    if (!isConnected) return 'lost';
    return clock.monotonicMs() - changedMs < RETURN_MS ? 'regained' : 'steady';
  };
}

/** Whether NATS passes a message on. A server that hangs keeps its connections for longer than members stay up. */
export async function hearsEcho(clock: Clock, rpc: Rpc, timeoutMs: number): Promise<boolean> {
  const heard = new AbortController();
  const unsubscribe = rpc.subscribe(ECHO, () => heard.abort());
  rpc.publish(ECHO, null);
  await clock.sleep(timeoutMs, heard.signal).catch(() => undefined);
  unsubscribe();
  return heard.signal.aborted;
}
