/** What can be said of a file before it runs. */
import { redactQuery } from '../../node/http/access-log/redact.ts';
import { PRECISION_NS } from '../../node/ingest/precision.ts';
import { formatBytes } from '../../shared/cluster/wording.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import { counted } from '../export/progress.ts';
import { Generator } from './generator.ts';
import { Points } from './points.ts';
import { ScriptError } from './scanner.ts';
import type { Influxql, Insert, Statement, Task } from './script.ts';

const MAX_BATCH_BYTES = 256 << 20;
const SHOWN_POINTS = 3;

export function requestsOf(task: Task): number {
  if (task.kind === 'insert') return Math.ceil(task.count / task.settings.batchSize);
  return task.kind === 'query' ? task.count : 1;
}

/** On one line, and without passwords. */
export function labelOf({ text }: Pick<Influxql, 'text'>): string {
  return redactQuery(text).replace(/\s*\n\s*/g, ' ');
}

/** Throws if the statement cannot run, and warns if it would store fewer points than it sends. */
export function checkInsert(insert: Insert, warn: (text: string) => void): void {
  const { line, count, intervalNs, settings } = insert;
  const generator = new Generator(insert);
  const lastRound = generator.roundOf(Math.max(0, count - 1));
  if (!generator.timeline.reaches(lastRound)) {
    throw new ScriptError(line, 1, 'its points would run past the year 2262: add series, or shorten the interval');
  }
  const batchBytes = generator.bytesFor(Math.min(count, settings.batchSize));
  if (batchBytes > MAX_BATCH_BYTES) {
    const sizes = `${formatBytes(batchBytes)}, and the limit is ${formatBytes(MAX_BATCH_BYTES)}`;
    throw new ScriptError(line, 1, `with a BatchSize of ${settings.batchSize} a request could take ${sizes}`);
  }
  if (lastRound > 0 && generator.series !== undefined && intervalNs < PRECISION_NS[settings.precision]) {
    warn(`the interval is shorter than the Precision (${settings.precision}), so points will overwrite each other`);
  }
}

/** The lines that `--dry-run` shows. */
export function describe(statement: Statement): string[] {
  if (statement.kind === 'wait') return ['WAIT'];
  if (statement.kind === 'influxql') return [labelOf(statement)];
  const { kind, name, count, isBackground, settings } = statement;
  const title = `${isBackground ? 'GO ' : ''}${kind.toUpperCase()} ${name}`;
  if (statement.kind === 'insert') {
    const [summary, ...lines] = describePoints(statement);
    return [`${title}: ${summary}, in ${counted(requestsOf(statement), 'request')} to ${settings.database}`, ...lines];
  }
  const { source, text } = statement;
  const example = labelOf({ text: source === undefined ? text : new Points(source).fillIn(text, 0) });
  return [`${title}: ${counted(count, 'request')} to ${settings.database}`, `  ${example}`];
}

function describePoints(insert: Insert): string[] {
  const { count } = insert;
  const generator = new Generator(insert);
  const series = generator.series?.toLocaleString('en-US') ?? 'unbounded';
  const [from, to] = [0, Math.max(0, count - 1)].map((index) => formatRfc3339(generator.timeOf(index)));
  const lines = Array.from({ length: Math.min(count, SHOWN_POINTS) }, (_, index) => `  ${generator.lineOf(index)}`);
  return [`${counted(count, 'point')} of ${series} series, from ${from} to ${to}`, ...lines];
}
