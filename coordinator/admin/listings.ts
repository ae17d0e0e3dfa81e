/** The bodies of the admin API's listings: InfluxDB Enterprise's members, and some of our own beside them. */
import { requireShard } from '../../shared/admin/names.ts';
import type { AdminRequest, Parameters } from '../../shared/admin/route.ts';
import type { Answers, ClusterView } from '../../shared/cluster/ask.ts';
import { surveyNodes } from '../../shared/cluster/gather.ts';
import type { NodeSurvey } from '../../shared/cluster/protocol.ts';
import type { WaitingMember } from '../../shared/cluster/report.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import { allShards, expiryOf, findMember, type ShardLocation } from '../../shared/metadata/lookup.ts';
import type { Member, MetadataState } from '../../shared/metadata/state.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import type { Coordinator } from '../coordinator.ts';
import { UNSET_TIME } from './unset-time.ts';

type Scheme = AdminRequest['scheme'];

export interface MemberListing {
  readonly id: number;
  /** Members have no address but their HTTP one, so this repeats it. */
  readonly tcpAddr: string;
  readonly httpAddr: string;
  readonly httpScheme: Scheme;
  readonly status: 'joined';
  readonly version: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly name: string;
  readonly incarnation: number;
  /** As the answering coordinator sees it. */
  readonly up: boolean;
  readonly clockSkewMs: number;
}

export interface NodeListing extends MemberListing {
  readonly passive: boolean;
  readonly draining: boolean;
  readonly dead: boolean;
}

export interface ClusterListing {
  readonly data: readonly NodeListing[];
  readonly meta: readonly (MemberListing & { readonly addr: string })[];
  readonly waiting: readonly WaitingMember[];
  readonly clusterId: string;
  readonly epoch: number;
  readonly index: number;
  /** The coordinator that holds the lease. */
  readonly leader: number | null;
}

/** What `verbose` adds to an owner. */
export interface CopyListing {
  /** `unknown` goes with an `err`. */
  readonly state: 'hot' | 'cold' | 'unknown';
  readonly 'last-modified': string;
  readonly size: number;
  readonly err: string | null;
}

export interface OwnerListing extends Partial<CopyListing> {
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

/** Every member of a cluster has the same `httpScheme`. */
export function listCluster(coordinator: Coordinator, httpScheme: Scheme): ClusterListing {
  const { state, liveness } = coordinator;
  const describe = (member: Member): MemberListing => ({
    id: member.id,
    tcpAddr: member.httpAddress,
    httpAddr: member.httpAddress,
    httpScheme,
    status: 'joined',
    version: member.version,
    labels: Object.fromEntries(member.labels.map(({ key, value }) => [key, value])),
    name: member.name,
    incarnation: member.incarnation,
    up: liveness.isUp(member.id),
    clockSkewMs: Math.round(liveness.peer(member.id)?.skewMs ?? 0),
  });
  return {
    data: state.nodes.map((node) => ({
      ...describe(node),
      passive: node.isPassive ?? false,
      draining: node.isDraining ?? false,
      dead: node.isDead ?? false,
    })),
    meta: state.coordinators.map((member) => ({ ...describe(member), addr: member.httpAddress })),
    waiting: coordinator.waiting(),
    clusterId: state.clusterId,
    epoch: state.epoch,
    index: state.index,
    leader: state.coordinators.find(({ id }) => id === state.lease?.holder)?.id ?? null,
  };
}

export function describeShard(
  state: MetadataState,
  location: ShardLocation,
  surveys?: Answers<NodeSurvey>,
): ShardListing {
  const { database, policy, group, shard } = location;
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
    'truncated-at': group.truncatedAt === undefined ? UNSET_TIME : formatRfc3339(group.truncatedAt),
    owners: shard.owners.map((id) => ({
      id: String(id),
      tcpAddr: findMember(state, id)?.httpAddress ?? '',
      repair: shard.repairs.find(({ node }) => node === id)?.reason ?? null,
      ...(surveys && describeCopy(surveys, id, shard.id)),
    })),
  };
}

function describeCopy({ answers, unanswered }: Answers<NodeSurvey>, node: NodeId, shard: ShardId): CopyListing {
  const err = unanswered.find(({ id }) => id === node)?.error ?? null;
  const stored = answers.get(node)?.stored.get(shard);
  const temperature = stored?.isHot ? 'hot' : 'cold';
  const state = err === null ? temperature : 'unknown';
  return { state, 'last-modified': stored?.lastModified ?? UNSET_TIME, size: stored?.sizeBytes ?? 0, err };
}

/** By ascending id. */
export async function listShards(view: ClusterView, parameters: Parameters): Promise<ShardListing[]> {
  const { state } = view;
  const id = parameters.optionalId<ShardId>('shard');
  const locations = id === undefined ? allShards(state) : [requireShard(state, id)];
  const surveys = parameters.flag('verbose') ? await surveyNodes(view, 'all') : undefined;
  return locations.sort((a, b) => a.shard.id - b.shard.id).map((location) => describeShard(state, location, surveys));
}
