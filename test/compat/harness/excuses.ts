import type { Answer } from './answer.ts';

export interface Disagreement {
  readonly text: string;
  readonly features: ReadonlySet<string>;
  readonly expected: Answer;
  readonly actual: Answer;
}

/** A known way in which the oracle is wrong or arbitrary. Each is counted, and listed in `docs/compatibility.md`. */
interface Excuse {
  readonly name: string;
  applies(disagreement: Disagreement): boolean;
}

const mentions = (answer: Answer, text: string): boolean => answer.some((line) => line.includes(text));

const EXCUSES: readonly Excuse[] = [
  {
    name: 'InfluxDB panics',
    applies: ({ expected, actual }) => mentions(expected, '[panic:') && isWellFormed(actual),
  },
  {
    name: 'InfluxDB cannot encode an infinite or undefined number',
    applies: ({ expected, actual }) => mentions(expected, 'json: unsupported value') && mentions(actual, 'null'),
  },
];

function isWellFormed(answer: Answer): boolean {
  return answer.length > 0 && answer[0].startsWith('statement') && !mentions(answer, 'internal error');
}

export function findExcuse(disagreement: Disagreement): string | undefined {
  return EXCUSES.find((excuse) => excuse.applies(disagreement))?.name;
}
