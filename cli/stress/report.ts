import { formatBytes } from '../../shared/cluster/wording.ts';
import { formatColumns, line } from '../ctl/table.ts';
import type { Outcome } from './tally.ts';

const MAX_NAME_CHARACTERS = 70;

interface Common extends Outcome {
  /** Of plain InfluxQL, its text. */
  readonly name: string;
  readonly line: number;
}

interface InsertResult extends Common {
  readonly kind: 'insert';
  /** Those in requests that succeeded. */
  readonly points: number;
  readonly pointsPerSecond: number;
  readonly valuesPerSecond: number;
  readonly meanRequestBytes: number;
}

interface QueryResult extends Common {
  readonly kind: 'query';
  readonly queriesPerSecond: number;
  readonly meanResponseBytes: number;
}

export type Result = InsertResult | QueryResult | (Common & { readonly kind: 'influxql' });

/** As `--json` prints it. */
export interface Report {
  readonly file: string;
  readonly startedAt: string;
  readonly seconds: number;
  /** Whether every request of the file was made, and succeeded. */
  readonly isComplete: boolean;
  readonly statements: readonly Result[];
}

export function formatReport({ seconds, isComplete, statements }: Report): string {
  const plain = statements.filter(({ kind }) => kind === 'influxql').map(formatPlain);
  const repeated = statements.flatMap((result) => (result.kind === 'influxql' ? [] : [formatRepeated(result)]));
  const verdict = isComplete ? 'Every request succeeded' : 'Some requests failed or were not made';
  const blocks = [plain.join(''), ...repeated, line(`${verdict}. The run took ${seconds.toFixed(1)} s.`)];
  return blocks.filter((block) => block !== '').join('\n');
}

function formatPlain({ name, responseMs, errors }: Result): string {
  const text = name.length > MAX_NAME_CHARACTERS ? `${name.slice(0, MAX_NAME_CHARACTERS)}…` : name;
  if (responseMs !== undefined) return line(`${text}: ${spell(responseMs.mean)} ms`);
  return line(`${text}: ${errors.length > 0 ? `failed: ${errors[0]}` : 'interrupted'}`);
}

function formatRepeated(result: InsertResult | QueryResult): string {
  const { successes, failures, retries, skipped, responseMs: times } = result;
  const requests = `${spell(successes)} succeeded, ${spell(failures)} failed, ${spell(retries)} retried`;
  const rows = [rateOf(result), ['Requests', skipped > 0 ? `${requests}, ${spell(skipped)} skipped` : requests]];
  if (times !== undefined) {
    const { mean, standardDeviation, p50, p95, p99, max } = times;
    rows.push(
      ['Response time', `mean ${spell(mean)} ms, standard deviation ${spell(standardDeviation)} ms`],
      ['Percentiles', `50th ${spell(p50)} ms, 95th ${spell(p95)} ms, 99th ${spell(p99)} ms, slowest ${spell(max)} ms`],
      result.kind === 'insert'
        ? ['Mean request', formatBytes(result.meanRequestBytes)]
        : ['Mean response', formatBytes(result.meanResponseBytes)],
    );
  }
  rows.push(...result.errors.map((error) => ['Error', error]));
  const title = `${result.kind.toUpperCase()} ${result.name} (line ${result.line})`;
  return line(title) + formatColumns(rows.map((row) => ['', ...row]));
}

function rateOf(result: InsertResult | QueryResult): string[] {
  const took = `in ${result.seconds.toFixed(2)} s`;
  if (result.kind === 'query') {
    return ['Queries', `${spell(result.successes)} ${took}: ${spell(result.queriesPerSecond)} a second`];
  }
  const { points, pointsPerSecond, valuesPerSecond } = result;
  return ['Points', `${spell(points)} ${took}: ${spell(pointsPerSecond)} a second (${spell(valuesPerSecond)} values)`];
}

function spell(value: number): string {
  return value.toLocaleString('en-US');
}
