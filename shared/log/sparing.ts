import type { Host } from '../host/host.ts';

const QUIET_MS = 60_000;

type Level = 'info' | 'warn' | 'error';

export type SparingLog = Readonly<Record<Level, (values: object, message: string) => void>>;

/**
 * A log for faults that can recur many times a second. It writes each message at most once a minute, and says under
 * `repeats` how often the message was held back since it was last written.
 */
export function sparingLog({ log, clock }: Pick<Host, 'log' | 'clock'>): SparingLog {
  const recent = new Map<string, { readonly writtenMs: number; repeats: number }>();
  const writerAt =
    (level: Level): SparingLog[Level] =>
    (values, message) => {
      const nowMs = clock.monotonicMs();
      const last = recent.get(message);
      if (last !== undefined && nowMs - last.writtenMs < QUIET_MS) {
        last.repeats++;
        return;
      }
      recent.set(message, { writtenMs: nowMs, repeats: 0 });
      const write = log[level].bind(log);
      write({ ...values, repeats: last?.repeats || undefined }, message);
    };
  return { info: writerAt('info'), warn: writerAt('warn'), error: writerAt('error') };
}
