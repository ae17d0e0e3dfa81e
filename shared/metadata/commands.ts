import type { NodeId, PolicyId, ShardGroupId, ShardId } from '../ids.ts';
import type { SeriesFilter } from '../series/filter.ts';
import type { TimeRange, Timestamp } from '../time/range.ts';
import type { Version } from '../version.ts';
import type { MemberProfile, PolicySettings, Privilege, Role, Subscription } from './state.ts';

/** What DELETE, DROP SERIES and DROP MEASUREMENT remove. */
export interface DeleteRequest {
  readonly database: string;
  /** All of the database's policies if absent. */
  readonly policy?: string;
  readonly series: SeriesFilter;
  readonly range: TimeRange;
}

/** The fields of each kind of command. Settings that a statement leaves out are left out here too. */
interface CommandFields {
  /** `policy` is the WITH clause. */
  createDatabase: { name: string; policy?: Partial<PolicySettings> & { readonly name?: string } };
  dropDatabase: { name: string };
  createPolicy: { database: string; name: string; settings: Partial<PolicySettings>; makeDefault: boolean };
  alterPolicy: { database: string; name: string; settings: Partial<PolicySettings>; makeDefault: boolean };
  dropPolicy: { database: string; name: string };

  /** Makes `writableGroupAt` succeed for each of `times`. One time from each `groupRangeAt` is enough. */
  createShardGroups: { policy: PolicyId; times: readonly Timestamp[] };
  /** Drops those of `groups` that are past their policy's duration at `now`. */
  expireShardGroups: { groups: readonly ShardGroupId[]; now: Timestamp };
  dropShard: { shard: ShardId };
  /** Proposed by `MetadataReplica.delete`, which picks the version. */
  delete: DeleteRequest & { version: Version };

  /** Records that `node`'s copies lack data. Shards that it does not own are skipped. */
  markForRepair: { node: NodeId; shards: readonly ShardId[]; reason: string };
  /** Clears marks set at or before `throughIndex`, the state's index when the repair began. Later ones stay. */
  clearRepairMarks: { node: NodeId; shards: readonly ShardId[]; throughIndex: number };

  /**
   * Repeating it is harmless only with the same hash, so reuse the stored hash if the password matches it.
   * Under `onlyIfFirst` it is refused if there is another user.
   */
  createUser: { name: string; passwordHash: string; admin: boolean; onlyIfFirst?: boolean };
  dropUser: { name: string };
  setPassword: { name: string; passwordHash: string };
  setAdmin: { name: string; admin: boolean };
  grant: { user: string; database: string; privilege: Exclude<Privilege, 'none'> };
  revoke: { user: string; database: string; privilege: Exclude<Privilege, 'none'> };

  createContinuousQuery: { database: string; name: string; query: string; dueAt?: Timestamp };
  /** Records progress. Does nothing unless the query exists and is still due at `from`. */
  advanceContinuousQuery: { database: string; name: string; from?: Timestamp; dueAt: Timestamp };
  dropContinuousQuery: { database: string; name: string };
  createSubscription: { database: string; policy: string; subscription: Subscription };
  dropSubscription: { database: string; policy: string; name: string };

  /** Adds a member or updates its profile. `replaces` names a member whose place a new data directory takes. */
  register: { role: Role; identity: string; profile: MemberProfile; replaces?: ReplacedMember };
  /** Succeeds only while `fence` is the current one (0 before the first lease). */
  takeLease: { holder: NodeId; fence: number };
  /** Opens a log, or continues it on a reseeded stream. `skipIds` leaves room for ids that an unseen copy gave out. */
  beginEpoch: { clusterId: string; epoch: number; skipIds: boolean };
}

interface ReplacedMember {
  readonly id: NodeId;
  readonly identity: string;
}

export type CommandKind = keyof CommandFields;
export type CommandOf<Kind extends CommandKind> = { readonly kind: Kind } & Readonly<CommandFields[Kind]>;
export type Command = { [Kind in CommandKind]: CommandOf<Kind> }[CommandKind];

/** A command as the log holds it. */
export interface Proposal {
  /** Random. A proposal whose id has been seen changes nothing. */
  readonly id: string;
  readonly command: Command;
  /** For a background duty, the fence of the lease that it runs under. */
  readonly fence?: number;
}
