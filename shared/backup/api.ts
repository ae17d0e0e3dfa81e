/** What the backup and restore commands and the admin API say to each other. */
import { z } from 'zod';
import type { NodeId, ShardId } from '../ids.ts';
import {
  checksum,
  continuousQuery,
  count,
  groupShape,
  namedPolicy,
  nodeId,
  shardId,
  timeRange,
  tombstone,
  user,
} from './catalog.ts';
import { RESTORE_SCOPES } from './pending.ts';
import type { Listing } from './protocol.ts';

/** Far below the largest id, so that those which follow it have room. */
const MAX_CHOSEN_SHARD_ID = 2 ** 31 - 1;

export const shardRequest = z.object({
  shard: shardId,
  /** Files with no point in these are left out. */
  ranges: z.array(timeRange),
  /** The ids of the files that the backup already has. */
  known: z.array(z.string()),
  /** The owner to try first, by id or address. */
  from: z.string().optional(),
  /** The owner that `known` came from. */
  previous: nodeId.optional(),
  /** The owners to try last. */
  failed: z.array(nodeId),
});

const restoredGroup = z
  .object({
    database: z.string(),
    policy: z.string(),
    ...groupShape,
    shards: z.array(z.object({ slot: count, id: shardId.refine((id) => id <= MAX_CHOSEN_SHARD_ID).optional() })).min(1),
  })
  .refine(
    ({ shards, slots }) => shards.every(({ slot }, index) => slot < (shards.at(index + 1)?.slot ?? slots)),
    'expected ascending slots of the group',
  );

export const beginRequest = z.object({
  databases: z.array(
    z.object({
      name: z.string(),
      scope: z.enum(RESTORE_SCOPES),
      defaultPolicy: z.string(),
      policies: z.array(namedPolicy),
      continuousQueries: z.array(continuousQuery),
    }),
  ),
  users: z.array(user),
  addsUsers: z.boolean(),
  groups: z.array(restoredGroup),
  /** Replaces that of every policy, and is capped at the number of data nodes. */
  replication: z.int().positive().optional(),
});

export const installRequest = z.object({
  shard: shardId,
  /** In the order of their numbers, which is from oldest to newest. `name` is for error messages. */
  files: z.array(z.object({ name: z.string(), checksum })),
  /** By ascending id. */
  deletes: z.array(tombstone),
  /** Ascending and apart. Points outside them are left out. */
  ranges: z.array(timeRange),
});

export type ShardRequest = z.infer<typeof shardRequest>;
export type BeginRequest = z.infer<typeof beginRequest>;
export type InstallRequest = z.infer<typeof installRequest>;

export interface BeginReply {
  readonly id: string;
  /** For each shard of the request, in order: its new id, and its owners' addresses. */
  readonly shards: readonly { readonly id: ShardId; readonly owners: readonly string[] }[];
  /** The addresses of the data nodes that are down, and so get no shard. */
  readonly down: readonly string[];
  /** The users that exist with another password or rank than the request gives them, and stay so. */
  readonly keptUsers: readonly string[];
}

export interface ShardListing extends Omit<Listing, 'unreached'> {
  readonly node: NodeId;
  readonly address: string;
  /** Addresses. */
  readonly unreached: readonly string[];
}

/** A streamed reply is one of these on each line. `length` bytes follow the line of a `bytes` message. */
export type Message =
  | { readonly kind: 'working' }
  | { readonly kind: 'listing'; readonly listing: ShardListing }
  | { readonly kind: 'dropped' }
  | { readonly kind: 'bytes'; readonly length: number }
  | { readonly kind: 'error'; readonly reason: string }
  | { readonly kind: 'end' };
