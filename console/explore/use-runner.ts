import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../shared/errors.ts';
import { change, type Query, read } from '../api/query.ts';
import type { Reply } from '../api/reply.ts';
import { RefusalError } from '../api/request.ts';

export type Outcome =
  | { readonly kind: 'idle' }
  | { readonly kind: 'running' }
  /** `mayHaveChanged` is for a confirmed query whose reply did not come. */
  | { readonly kind: 'stopped'; readonly mayHaveChanged: boolean }
  | { readonly kind: 'failed'; readonly mayHaveChanged: boolean; readonly error: string }
  | { readonly kind: 'held'; readonly query: Query; readonly changes: readonly string[] }
  | { readonly kind: 'answered'; readonly reply: Reply; readonly elapsedMs: number };

interface Runner {
  readonly outcome: Outcome;
  /** Resolves with whether it was answered. A query that would change something is held instead. */
  run(query: Query): Promise<boolean>;
  /** Runs the query that is held. */
  confirm(): Promise<void>;
  stop(): void;
  /** Stops, and forgets the outcome. */
  reset(): void;
}

/** Runs one query at a time: a new one stops the one before. */
export function useRunner(): Runner {
  const [outcome, setOutcome] = useState<Outcome>({ kind: 'idle' });
  const latest = useRef<AbortController | undefined>(undefined);
  const stop = (): void => latest.current?.abort();
  useEffect(() => stop, []);

  async function start(send: typeof read, query: Query): Promise<boolean> {
    stop();
    const controller = new AbortController();
    latest.current = controller;
    setOutcome({ kind: 'running' });
    const result = await outcomeOf(send, query, controller.signal);
    if (latest.current !== controller) return false;
    setOutcome(result);
    return result.kind === 'answered' && !controller.signal.aborted;
  }

  return {
    outcome,
    run: (query) => start(read, query),
    confirm: async () => {
      if (outcome.kind === 'held') await start(change, outcome.query);
    },
    stop,
    reset: () => {
      stop();
      latest.current = undefined;
      setOutcome({ kind: 'idle' });
    },
  };
}

async function outcomeOf(send: typeof read, query: Query, signal: AbortSignal): Promise<Outcome> {
  const startMs = performance.now();
  try {
    const reply = await send(query, signal);
    return { kind: 'answered', reply, elapsedMs: performance.now() - startMs };
  } catch (error) {
    const refusal = error instanceof RefusalError ? error : undefined;
    const mayHaveChanged = send === change && (refusal === undefined || refusal.status >= 500);
    if (signal.aborted) return { kind: 'stopped', mayHaveChanged };
    if (refusal !== undefined && refusal.changes.length > 0) return { kind: 'held', query, changes: refusal.changes };
    return { kind: 'failed', mayHaveChanged, error: messageOf(error) };
  }
}
