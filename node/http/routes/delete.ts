import { z } from 'zod';
import { requireGrant } from '../../../shared/auth/principal.ts';
import { findDatabase, findPolicy } from '../../../shared/metadata/lookup.ts';
import { ALL_TIME, intersect, type Timestamp } from '../../../shared/time/range.ts';
import { parseRfc3339 } from '../../../shared/time/rfc3339.ts';
import { ParseError, QueryError } from '../../influxql/errors.ts';
import type { Context } from '../context.ts';
import { HttpError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';
import { parseBucketName } from './bucket-name.ts';
import { readJsonBody } from './json-body.ts';

const PREFIX = 'delete - ';

/** Strict, since a misspelt `predicate` would otherwise delete the whole range. */
const DELETE_BODY = z.strictObject({
  start: z.string().nullish(),
  stop: z.string().nullish(),
  predicate: z.string().nullish(),
});

/** `POST /api/v2/delete`. A bucket that names a policy loses only that policy's points. */
export async function serveDelete(exchange: Exchange, context: Context): Promise<void> {
  const { metadata, queries } = context.backend();
  const { database, policy } = parseBucketName(exchange.parameter('bucket'), 404, PREFIX);
  requireGrant(exchange.user, 'write', database);
  const found = findDatabase(metadata.state, database);
  if (found === undefined) throw new HttpError(404, `${PREFIX}database not found: ${JSON.stringify(database)}`);
  if (policy !== '' && findPolicy(found, policy) === undefined) {
    const names = `${JSON.stringify(database)}: ${JSON.stringify(policy)}`;
    throw new HttpError(404, `${PREFIX}retention policy not found in ${names}`);
  }
  const body = await readJsonBody(exchange, context, DELETE_BODY, PREFIX);
  const range = intersect(ALL_TIME, { start: readTime('start', body.start), end: readTime('stop', body.stop) });
  try {
    await queries.deletePoints({ database, policy, range, predicate: body.predicate ?? '' });
  } catch (error) {
    if (!(error instanceof ParseError || error instanceof QueryError)) throw error;
    throw new HttpError(400, PREFIX + error.message);
  }
  exchange.sendEmptyOk();
}

function readTime(field: string, text: string | null | undefined): Timestamp {
  if (!text) throw new HttpError(400, `${PREFIX}${field} field in RFC3339Nano format required`);
  const time = parseRfc3339(text);
  if (time !== undefined) return time;
  throw new HttpError(
    400,
    `${PREFIX}invalid format for ${field} field ${JSON.stringify(text)}, please use RFC3339Nano`,
  );
}
