import type { Answer } from './answer.ts';
import { SELECT_EXCUSES } from './select-excuses.ts';

interface Disagreement {
  readonly text: string;
  readonly expected: Answer;
  readonly actual: Answer;
}

/** A known way in which the oracle is wrong or arbitrary. Each is counted, and listed in `docs/compatibility.md`. */
interface Excuse {
  readonly name: string;
  applies(disagreement: Disagreement): boolean;
}

const mentions = (answer: Answer, text: string): boolean => answer.some((line) => line.includes(text));

const QUERY_EXCUSES: readonly Excuse[] = [
  {
    name: 'InfluxDB panics',
    applies: ({ expected, actual }) => mentions(expected, '[panic:') && isWellFormed(actual),
  },
  {
    name: 'InfluxDB cannot encode an infinite or undefined number',
    applies: ({ expected, actual }) => mentions(expected, 'json: unsupported value') && mentions(actual, 'null'),
  },
  ...SELECT_EXCUSES,
];

const LINE_EXCUSES: readonly Excuse[] = [
  {
    name: 'InfluxDB accepts text after a closing quote',
    applies: ({ text, expected, actual }) =>
      /="(?:[^"\\]|\\.)*"[^ ,\n]/s.test(text) &&
      count(actual, 'invalid field format') > count(expected, 'invalid field format'),
  },
];

function count(answer: Answer, text: string): number {
  return answer.join('\n').split(text).length - 1;
}

function isWellFormed(answer: Answer): boolean {
  return answer.length > 0 && answer[0].startsWith('statement') && !mentions(answer, 'internal error');
}

export function findQueryExcuse(disagreement: Disagreement): string | undefined {
  return QUERY_EXCUSES.find((excuse) => excuse.applies(disagreement))?.name;
}

export function findLineExcuse(disagreement: Disagreement): string | undefined {
  return LINE_EXCUSES.find((excuse) => excuse.applies(disagreement))?.name;
}
