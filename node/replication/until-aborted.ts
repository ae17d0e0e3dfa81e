import { onAbort } from '../../shared/abort.ts';

/** Settles as `work` does, or with the signal's reason if that comes first. The work itself goes on. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    work.then(resolve, reject).finally(onAbort(signal, reject));
    signal.throwIfAborted();
  });
}
