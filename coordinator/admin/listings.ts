/** The bodies of the admin API's listings: InfluxDB Enterprise's members, and some of our own beside them. */
import { allShards, expiryOf, findMember, type ShardLocation } from '../../shared/metadata/lookup.ts';
import type { Liveness } from '../../shared/metadata/replica.ts';
import type { Member, MetadataState } from '../../shared/metadata/state.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';

/** How Enterprise writes a time that is not set. */
export const UNSET_TIME = '0001-01-01T00:00:00Z';

export interface MemberListing {
  readonly id: number;
  /** Members have no address but their HTTP one, so this repeats it. */
  readonly tcpAddr: string;
  readonly httpAddr: string;
  readonly httpScheme: 'http';
  readonly status: 'joined';
  readonly version: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly name: string;
  readonly incarnation: number;
  /** As the answering coordinator sees it. */
  readonly up: boolean;
  readonly clockSkewMs: number;
}

export interface ClusterListing {
  readonly data: readonly MemberListing[];
  readonly meta: readonly (MemberListing & { readonly addr: string })[];
  readonly clusterId: string;
  readonly epoch: number;
  readonly index: number;
  /** The coordinator that holds the lease. */
  readonly leader: number | null;
}

export interface OwnerListing {
  readonly id: string;
  readonly tcpAddr: string;
  /** Why this copy is marked for repair. */
  readonly repair: string | null;
}

export interface ShardListing {
  readonly id: string;
  readonly database: string;
  readonly 'retention-policy': string;
  readonly 'replica-n': number;
  readonly 'shard-group-id': string;
  readonly 'start-time': string;
  readonly 'end-time': string;
  readonly 'expire-time': string;
  readonly 'truncated-at': string;
  readonly owners: readonly OwnerListing[];
}

function describeMember(member: Member, liveness: Liveness): MemberListing {
  return {
    id: member.id,
    tcpAddr: member.httpAddress,
    httpAddr: member.httpAddress,
    httpScheme: 'http',
    status: 'joined',
    version: member.version,
    labels: Object.fromEntries(member.labels.map(({ key, value }) => [key, value])),
    name: member.name,
    incarnation: member.incarnation,
    up: liveness.isUp(member.id),
    clockSkewMs: Math.round(liveness.peer(member.id)?.skewMs ?? 0),
  };
}

export function listCluster(state: MetadataState, liveness: Liveness): ClusterListing {
  return {
    data: state.nodes.map((node) => describeMember(node, liveness)),
    meta: state.coordinators.map((member) => ({ ...describeMember(member, liveness), addr: member.httpAddress })),
    clusterId: state.clusterId,
    epoch: state.epoch,
    index: state.index,
    leader: state.lease?.holder ?? null,
  };
}

function describeShard(state: MetadataState, { database, policy, group, shard }: ShardLocation): ShardListing {
  const expiry = expiryOf(policy, group);
  return {
    id: String(shard.id),
    database: database.name,
    'retention-policy': policy.name,
    'replica-n': policy.replication,
    'shard-group-id': String(group.id),
    'start-time': formatRfc3339(group.range.start),
    'end-time': formatRfc3339(group.range.end),
    'expire-time': expiry === undefined ? UNSET_TIME : formatRfc3339(expiry),
    'truncated-at': UNSET_TIME,
    owners: shard.owners.map((id) => ({
      id: String(id),
      tcpAddr: findMember(state, id)?.httpAddress ?? '',
      repair: shard.repairs.find(({ node }) => node === id)?.reason ?? null,
    })),
  };
}

/** By ascending id. */
export function listShards(state: MetadataState): ShardListing[] {
  return allShards(state)
    .sort((a, b) => a.shard.id - b.shard.id)
    .map((location) => describeShard(state, location));
}
