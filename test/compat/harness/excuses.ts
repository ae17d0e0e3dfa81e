import type { Answer, Disagreement } from './answer.ts';
import { SELECT_EXCUSES } from './select-excuses.ts';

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
  {
    name: 'InfluxDB counts a series once for each shard',
    applies: ({ text, expected, actual }) =>
      /^SHOW SERIES (EXACT )?CARDINALITY/.test(text) &&
      expected.length === actual.length &&
      hasLowerCounts(actual, expected),
  },
  {
    name: 'InfluxDB misses tag values when it counts them under a condition on a missing tag or _name',
    applies: ({ text, expected, actual }) =>
      /^SHOW TAG VALUES (EXACT )?CARDINALITY.* WHERE /.test(text) && hasLowerCounts(expected, actual),
  },
  {
    name: 'InfluxDB counts only the fields of the shards that hold a series',
    applies: ({ text, expected, actual }) =>
      /^SHOW FIELD KEY (EXACT )?CARDINALITY.* (WHERE|GROUP BY) /.test(text) &&
      expected.length === actual.length &&
      hasLowerCounts(expected, actual),
  },
  {
    name: "InfluxDB groups a cardinality by other policies' tag keys",
    applies: ({ text, expected, actual }) => {
      const withoutEmptyTags = (answer: Answer): string =>
        answer
          .join('\n')
          .replace(/,?"[^"]+":"",?/g, '')
          .replaceAll(',', '');
      return /CARDINALITY.* GROUP BY \*/.test(text) && withoutEmptyTags(expected) === withoutEmptyTags(actual);
    },
  },
  {
    name: 'InfluxDB prints the previous cell for replicaN in CSV',
    applies: ({ expected, actual }) => {
      const masked = (answer: Answer): string => answer.join('\n').replace(/,[^,\n]*,(true|false)$/gm, ',,$1');
      return mentions(expected, ',replicaN,default') && masked(expected) === masked(actual);
    },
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
  {
    name: "InfluxDB keeps a dropped point's field type, which hides the field's values in another shard",
    applies: ({ expected, actual }) =>
      expected[1] === actual[1] &&
      /dropped=[1-9]/.test(actual[1]) &&
      rowCount(expected) === rowCount(actual) &&
      hasExtraType(expected, actual),
  },
  {
    name: 'InfluxDB cannot read a measurement with a backslash before an escape',
    applies: ({ text, expected, actual }) => /^[^ ,]*\\\\[ ,="]/m.test(text) && expected[0] === actual[0],
  },
  {
    name: 'InfluxDB ends an indented line that has a quote in another place',
    applies: ({ text, expected, actual }) =>
      /^ +.*"/m.test(text) &&
      mentions(expected, 'unable to parse') &&
      withoutFaults([expected[1]]) !== withoutFaults([actual[1]]),
  },
  {
    name: 'a bad line with a quote in it is refused for another of its faults',
    applies: ({ text, expected, actual }) => text.includes('"') && withoutFaults(expected) === withoutFaults(actual),
  },
];

/** Whether each series of `lower` is in `higher` too, with a count that is no smaller. */
function hasLowerCounts(lower: Answer, higher: Answer): boolean {
  const countAfter = (answer: Answer, header: string): number => Number(answer[answer.indexOf(header) + 1]);
  const headers = lower.filter((line) => line.includes('columns ['));
  return lower[0] === higher[0] && headers.every((header) => countAfter(lower, header) <= countAfter(higher, header));
}

/** Whether SHOW FIELD KEYS in `expected` gives one of the fields in `actual` a type that `actual` does not. */
function hasExtraType(expected: Answer, actual: Answer): boolean {
  const fieldOf = (line: string): string | undefined =>
    /^ {4}(".*"), "(float|integer|string|boolean)"$/.exec(line)?.[1];
  const fields = new Set(actual.flatMap((line) => fieldOf(line) ?? []));
  return expected.some((line) => !actual.includes(line) && fields.has(fieldOf(line) ?? ''));
}

function rowCount(answer: Answer): number {
  return answer.filter((line) => /^ {4}(now|"\d{4}-)/.test(line)).length;
}

function withoutFaults(answer: Answer): string {
  return answer.join('\n').replace(/': (unbalanced quotes|invalid [a-z ]+?|missing [a-z ]+?)(?=\\n|"| dropped)/g, "'");
}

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
