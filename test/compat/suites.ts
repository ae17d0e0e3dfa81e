import { generateSelect } from './generate/select.ts';
import type { QueryGenerator } from './harness/differential.ts';

/** The generators that `--suite` can name. A query must leave its dataset as it found it. */
export const SUITES: Readonly<Record<string, QueryGenerator>> = {
  select: generateSelect,
};
