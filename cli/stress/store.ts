/** Keeps a report as points. */
import { Client } from '../../client/client.ts';
import { ResponseError } from '../../client/errors.ts';
import type { ClientOptions } from '../../client/options.ts';
import type { Point } from '../../client/point.ts';
import type { Report, Result } from './report.ts';

const DATABASE = '_stressTest';
/** INSERT and QUERY are keywords, which would need quotes in every query of the results. */
const MEASUREMENTS = { insert: 'inserts', query: 'reads', influxql: 'statements' };

export async function storeReport(report: Report, options: ClientOptions): Promise<void> {
  const client = new Client({ ...options, database: DATABASE });
  const points = report.statements.map((result) => pointOf(result, report));
  try {
    // Only an admin may create a database, even one that exists.
    await client.write(points).catch(async (error) => {
      if (!(error instanceof ResponseError && error.status === 404)) throw error;
      await client.query(`CREATE DATABASE "${DATABASE}"`);
      await client.write(points);
    });
  } finally {
    await client.close();
  }
}

function pointOf({ kind, name, line, responseMs, errors, ...figures }: Result, { file, startedAt }: Report): Point {
  const times = Object.entries(responseMs ?? {}).map(([key, value]) => [`${key}Ms`, value]);
  const isPlain = kind === 'influxql';
  return {
    measurement: MEASUREMENTS[kind],
    tags: { file, line: String(line), statement: isPlain ? undefined : name },
    fields: { ...figures, ...Object.fromEntries(times), text: isPlain ? name : undefined, error: errors.at(0) },
    time: new Date(startedAt),
  };
}
