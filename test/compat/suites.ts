import { generateSelect } from './generate/select.ts';
import type { QueryGenerator } from './harness/differential.ts';
import { generateDefinitions } from './statements/definitions.ts';
import { generateDelete } from './statements/deletes.ts';
import { generateShow } from './statements/show.ts';

/** The generators that `--suite` can name. A query must leave its dataset as it found it. */
export const SUITES: Readonly<Record<string, QueryGenerator>> = {
  select: generateSelect,
  show: generateShow,
  deletes: generateDelete,
  definitions: generateDefinitions,
};
