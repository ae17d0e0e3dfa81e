/** `/api/v2/buckets`, where a bucket is a retention policy and its id and name are both `db/rp`. */
import { unescape as unescapePath } from 'node:querystring';
import { z } from 'zod';
import { may, type Permission, requireGrant } from '../../../shared/auth/principal.ts';
import type { Command } from '../../../shared/metadata/commands.ts';
import { CommandRefusedError } from '../../../shared/metadata/errors.ts';
import { allPolicies, findDatabase, type PolicyLocation } from '../../../shared/metadata/lookup.ts';
import type { PolicySettings } from '../../../shared/metadata/state.ts';
import { SECOND } from '../../../shared/time/duration.ts';
import type { Context } from '../context.ts';
import { HttpError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';
import { parseBucketName } from './bucket-name.ts';
import { readJsonBody } from './json-body.ts';

export const BUCKETS_PATH = '/api/v2/buckets';

const PREFIX = 'buckets - ';
const DEFAULT_PAGE_SIZE = 100;
const ZERO_TIME = '0001-01-01T00:00:00Z';

const SECONDS = z
  .int()
  .min(0)
  .max(Number(2n ** 63n / SECOND));
const RULES = z
  .array(z.object({ everySeconds: SECONDS.nullish(), shardGroupDurationSeconds: SECONDS.nullish() }))
  .nullish();
const CREATE_BODY = z.object({ name: z.string().default(''), rp: z.string().nullish(), retentionRules: RULES });
const UPDATE_BODY = z.object({ retentionRules: RULES });

export async function createBucket(exchange: Exchange, context: Context): Promise<void> {
  const { metadata } = context.backend();
  const body = await readJsonBody(exchange, context, CREATE_BODY, PREFIX);
  const { database, policy } = parseBucketName(body.name, 400, PREFIX);
  const name = policy || body.rp;
  if (!name) throw new HttpError(400, `${PREFIX}illegal bucket name: ${JSON.stringify(body.name)}`);
  const settings = { durationNs: 0n, ...settingsOf(body.retentionRules) };
  await propose(
    context,
    findDatabase(metadata.state, database) === undefined
      ? { kind: 'createDatabase', name: database, policy: { ...settings, name } }
      : { kind: 'createPolicy', database, name, settings, makeDefault: false },
  );
  exchange.sendJson(201, describe(requireBucket(context, `${database}/${name}`)));
}

export function listBuckets(exchange: Exchange, context: Context): void {
  const [id, name, after] = ['id', 'name', 'after'].map((key) => exchange.parameter(key));
  if (id !== '' && name !== '' && id !== name) {
    throw new HttpError(400, `list buckets - name ${JSON.stringify(name)} and id ${JSON.stringify(id)} do not match`);
  }
  if (after !== '' && exchange.parameter('offset') !== '') {
    throw new HttpError(400, 'list buckets - cannot have both "offset" and "after" arguments');
  }
  const wanted = id || name;
  if (wanted !== '') requireGrant(exchange.user, 'read', databaseOf(wanted));
  const all =
    wanted === ''
      ? allPolicies(context.backend().metadata.state).filter(({ database }) =>
          may(exchange.user, 'read', database.name),
        )
      : [requireBucket(context, wanted)];
  const start =
    after === '' ? readCount(exchange, 'offset', 0) : all.findIndex((each) => idOf(each) === after) + 1 || all.length;
  const page = all.slice(start, start + readCount(exchange, 'limit', DEFAULT_PAGE_SIZE));
  exchange.sendJson(200, { buckets: page.map(describe) });
}

export function showBucket(exchange: Exchange, context: Context): void {
  exchange.sendJson(200, describe(addressedBucket(exchange, context, 'read')));
}

export async function updateBucket(exchange: Exchange, context: Context): Promise<void> {
  const { database, policy } = addressedBucket(exchange, context, 'write');
  const settings = settingsOf((await readJsonBody(exchange, context, UPDATE_BODY, PREFIX)).retentionRules);
  await propose(context, {
    kind: 'alterPolicy',
    database: database.name,
    name: policy.name,
    settings,
    makeDefault: false,
  });
  showBucket(exchange, context);
}

export async function deleteBucket(exchange: Exchange, context: Context): Promise<void> {
  const { database, policy } = addressedBucket(exchange, context, 'write', 'delete bucket - not found');
  await propose(context, { kind: 'dropPolicy', database: database.name, name: policy.name });
  exchange.sendEmptyOk();
}

/** The bucket that the path names, if the user holds `permission` on its database. Its slash may be escaped or not. */
export function addressedBucket(
  exchange: Exchange,
  context: Context,
  permission: Permission,
  whenMissing?: string,
): PolicyLocation {
  const path = exchange.path.slice(BUCKETS_PATH.length + 1);
  const part = /^.+(?:\/|%2f).+\/(labels|members|owners)(?:\/[^/]*)?$|^[^/]+\/(labels|members|owners)$/i.exec(path);
  const id = unescapePath(path);
  requireGrant(exchange.user, permission, databaseOf(id));
  if (part !== null && findBucket(context, id) === undefined) {
    throw new HttpError(405, `bucket ${part[1] ?? part[2]} not supported in this version`);
  }
  return requireBucket(context, id, whenMissing);
}

function findBucket(context: Context, id: string): PolicyLocation | undefined {
  return allPolicies(context.backend().metadata.state).find((location) => idOf(location) === id);
}

function requireBucket(context: Context, id: string, whenMissing = 'bucket not found'): PolicyLocation {
  const found = findBucket(context, id);
  if (found === undefined) throw new HttpError(404, `${whenMissing}: ${JSON.stringify(id)}`);
  return found;
}

/** The name of a database has no slash. */
function databaseOf(id: string): string {
  return id.split('/', 1)[0];
}

function idOf({ database, policy }: PolicyLocation): string {
  return `${database.name}/${policy.name}`;
}

function describe(location: PolicyLocation): object {
  const { policy } = location;
  const rule = {
    type: 'expire',
    everySeconds: Number(policy.durationNs / SECOND),
    shardGroupDurationSeconds: Number(policy.shardDurationNs / SECOND),
  };
  return {
    id: idOf(location),
    name: idOf(location),
    rp: policy.name,
    schemaType: 'implicit',
    retentionRules: [rule],
    description: '',
    orgId: '',
    type: '',
    createdAt: ZERO_TIME,
    updatedAt: ZERO_TIME,
  };
}

/** A shard duration of 0 asks for the default that goes with the duration. */
function settingsOf(rules: z.output<typeof RULES>): Partial<PolicySettings> {
  if (!rules?.length) return {};
  return {
    durationNs: BigInt(rules[0].everySeconds ?? 0) * SECOND,
    shardDurationNs: BigInt(rules[0].shardGroupDurationSeconds ?? 0) * SECOND,
  };
}

async function propose(context: Context, command: Command): Promise<void> {
  try {
    await context.backend().metadata.propose(command);
  } catch (error) {
    throw error instanceof CommandRefusedError ? new HttpError(400, PREFIX + error.message) : error;
  }
}

function readCount(exchange: Exchange, name: string, fallback: number): number {
  const text = exchange.parameter(name);
  if (text === '') return fallback;
  if (/^\d+$/.test(text)) return Number(text);
  throw new HttpError(400, `list buckets - ${name} must be a whole number: ${JSON.stringify(text)}`);
}
