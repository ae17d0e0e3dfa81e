import { HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND } from '../../shared/time/duration.ts';

/** The unit of a write's timestamps, in nanoseconds. */
export const PRECISION_NS = { ns: 1n, u: MICROSECOND, ms: MILLISECOND, s: SECOND, m: MINUTE, h: HOUR } as const;

export type Precision = keyof typeof PRECISION_NS;
