/** A cluster's metadata as a backup records it. It is JSON, specified in docs/formats/backup.md. */
import { z } from 'zod';
import type { NodeId, ShardId } from '../ids.ts';
import type { SeriesFilter } from '../series/filter.ts';
import { ALL_TIME, covers } from '../time/range.ts';

/** JSON in which a bigint is a decimal string. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? String(item) : item));
}

const int64 = z
  .string()
  .regex(/^-?\d{1,19}$/)
  .transform(BigInt)
  .refine((value) => BigInt.asIntN(64, value) === value, 'expected a 64-bit integer');

export const count = z.int().nonnegative();
export const shardId = z.int().positive() as z.ZodType<number> as z.ZodType<ShardId>;
export const nodeId = count as z.ZodType<number> as z.ZodType<NodeId>;
export const checksum = z.string().regex(/^[0-9a-f]{64}$/);

export const timeRange = z
  .object({ start: int64, end: int64 })
  .refine((range) => range.start < range.end && covers(ALL_TIME, range), 'expected a range of time');

const keyed = { key: z.string(), negated: z.boolean() };

const seriesFilter: z.ZodType<SeriesFilter> = z.discriminatedUnion('kind', [
  z.object({ kind: z.enum(['and', 'or']), parts: z.array(z.lazy(() => seriesFilter)) }),
  z.object({ kind: z.literal('oneOf'), ...keyed, values: z.array(z.string()) }),
  z.object({ kind: z.literal('matches'), ...keyed, pattern: z.string() }),
  z.object({ kind: z.literal('sameAs'), ...keyed, otherKey: z.string() }),
]);

export const tombstone = z.object({
  id: count,
  version: z.object({ micros: count, node: nodeId }),
  series: seriesFilter,
  range: timeRange,
});

export const user = z.object({
  name: z.string().min(1),
  passwordHash: z.string(),
  admin: z.boolean(),
  grants: z.array(z.object({ database: z.string(), privilege: z.enum(['none', 'read', 'write', 'all']) })),
});

export const continuousQuery = z.object({ name: z.string(), query: z.string(), dueAt: int64.optional() });

export const namedPolicy = z.object({
  name: z.string(),
  durationNs: int64,
  shardDurationNs: int64,
  replication: count,
  futureLimitNs: int64,
  pastLimitNs: int64,
});

export const groupShape = { range: timeRange, truncatedAt: int64.optional(), slots: z.int().positive() };

const group = z.object({
  ...groupShape,
  shards: z.array(z.object({ id: shardId, slot: count })),
  /** The ids of the deletes that apply to it, ascending. */
  deletes: z.array(count),
});

const policy = namedPolicy.extend({
  id: count,
  groups: z.array(group),
  subscriptions: z.array(
    z.object({ name: z.string(), mode: z.enum(['ALL', 'ANY']), destinations: z.array(z.string()) }),
  ),
});

const database = z.object({
  id: count,
  name: z.string(),
  defaultPolicy: z.string(),
  policies: z.array(policy),
  continuousQueries: z.array(continuousQuery),
});

export const CATALOG_FORMAT = 1;

export const catalog = z.object({
  format: z.literal(CATALOG_FORMAT),
  clusterId: z.string(),
  databases: z.array(database),
  users: z.array(user),
  deletes: z.array(tombstone),
});

export type Catalog = z.infer<typeof catalog>;
export type CatalogDatabase = z.infer<typeof database>;
export type CatalogPolicy = z.infer<typeof policy>;

export interface CatalogShard {
  readonly id: ShardId;
  readonly database: CatalogDatabase;
  readonly policy: CatalogPolicy;
  readonly group: z.infer<typeof group>;
}

/** By database, policy, time and slot. */
export function shardsIn({ databases }: Pick<Catalog, 'databases'>): CatalogShard[] {
  return databases.flatMap((database) =>
    database.policies.flatMap((policy) =>
      policy.groups.flatMap((group) => group.shards.map(({ id }) => ({ id, database, policy, group }))),
    ),
  );
}
