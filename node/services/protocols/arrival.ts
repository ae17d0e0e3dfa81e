import type { Clock } from '../../../shared/host/clock.ts';
import { MICROSECOND } from '../../../shared/time/duration.ts';
import type { Timestamp } from '../../../shared/time/range.ts';

/** Gives the time for points that have none. Those of one microsecond get a nanosecond each, so none replaces another. */
export function arrivalClock(clock: Clock): () => Timestamp {
  let lastMicros = 0;
  let repeats = 0;
  return () => {
    const micros = clock.wallMicros();
    repeats = micros === lastMicros ? repeats + 1 : 0;
    lastMicros = micros;
    return BigInt(micros) * MICROSECOND + BigInt(repeats);
  };
}
