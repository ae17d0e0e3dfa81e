import { type Answer, firstDifference, type Leniency } from './answer.ts';

const SHOWN_LINES = 6;
const MAX_LINE_LENGTH = 240;

export interface Difference {
  /** Differences with one signature probably have one cause. */
  readonly signature: string;
  /** What was sent, and how to send it again. */
  readonly request: string;
  readonly expected: Answer;
  readonly actual: Answer;
  readonly leniencies?: readonly Leniency[];
}

/** Counts how each comparison came out, and keeps the shortest example of each kind of difference. */
export class Report {
  private readonly agreements = new Map<string, number>();
  private readonly groups = new Map<string, { count: number; example: Difference }>();

  get differenceCount(): number {
    return [...this.groups.values()].reduce((sum, { count }) => sum + count, 0);
  }

  /** `how` is `identical`, or the rule under which the answers count as the same. */
  agree(how: string): void {
    this.agreements.set(how, (this.agreements.get(how) ?? 0) + 1);
  }

  differ(difference: Difference): void {
    const group = this.groups.get(difference.signature) ?? { count: 0, example: difference };
    group.count++;
    if (difference.request.length < group.example.request.length) group.example = difference;
    this.groups.set(difference.signature, group);
  }

  describe(maxGroups: number): string {
    const groups = [...this.groups.values()].sort((a, b) => b.count - a.count);
    const examples = groups.slice(0, maxGroups).map(({ count, example }) => describeDifference(count, example));
    const totals = [...this.agreements].sort((a, b) => b[1] - a[1]);
    totals.push([`DIFFERENT, of ${groups.length} kinds`, this.differenceCount]);
    return [...examples, ...totals.map(([how, count]) => `${String(count).padStart(7)}  ${how}`)].join('\n');
  }
}

function describeDifference(
  count: number,
  { signature, request, expected, actual, leniencies = [] }: Difference,
): string {
  const at = firstDifference(expected, actual, leniencies) ?? 0;
  const start = Math.max(0, at - 2);
  const excerpt = (name: string, answer: Answer): string[] => [
    `  ${name}, from line ${start + 1} of ${answer.length}:`,
    ...answer
      .slice(start, start + SHOWN_LINES)
      .map((line, index) => `  ${start + index === at ? '>' : ' '} ${line.slice(0, MAX_LINE_LENGTH)}`),
  ];
  const lines = [
    `${count} x ${signature}`,
    `  ${request}`,
    ...excerpt('InfluxDB', expected),
    ...excerpt('Tidemark', actual),
  ];
  return `${lines.join('\n')}\n`;
}
