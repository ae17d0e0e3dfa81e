import { LimitError } from '../../../../shared/errors.ts';

// Planning is synchronous, and wildcards multiply what the parser let through, so these bound how long it can take.
const LIMITS = {
  /** Tags grouped by, and the names, calls and constants that wildcards expand to, at every depth. */
  'selected terms': 100_000,
  /** Names and regular expressions after FROM, at every depth. */
  sources: 10_000,
  scans: 2000,
} as const;

export function checkPlanSize(name: keyof typeof LIMITS, value: number): void {
  if (value > LIMITS[name]) throw new LimitError(name, LIMITS[name], value);
}
