import { setMaxListeners } from 'node:events';

/** Calls `listener` with the reason when `signal` aborts from now on. Returns the function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, listener: (reason: unknown) => void): () => void {
  if (signal === undefined) return () => undefined;
  const notify = (): void => listener(signal.reason);
  // One signal often guards many waits, which Node would report as a leak.
  setMaxListeners(0, signal);
  signal.addEventListener('abort', notify, { once: true });
  return () => signal.removeEventListener('abort', notify);
}
