import type {
  ClusterListing,
  MemberListing,
  NodeListing,
  OwnerListing,
  ShardListing,
} from '../../coordinator/admin/listings.ts';
import type { SeriesLocation } from '../../coordinator/admin/locate.ts';
import type { MismatchListing } from '../../coordinator/admin/shards.ts';
import { UNSET_TIME } from '../../coordinator/admin/unset-time.ts';
import { describeUnanswered } from '../../shared/cluster/ask.ts';
import type { NodeId } from '../../shared/ids.ts';
import type { AdminClient } from './admin-client.ts';
import type { CtlCommand, Report } from './command.ts';
import { formatTable, printable } from './table.ts';

const NODE_COLUMNS = ['ID', 'TCP Address', 'HTTP Address', 'Version', 'Labels', 'Passive', 'Name', 'Status'];
const META_COLUMNS = ['ID', 'Raft Address', 'HTTP Address', 'Version', 'Labels', 'Name', 'Status'];
const SHARD_COLUMNS = [
  'ID',
  'Database',
  'Retention Policy',
  'Desired Replicas',
  'Shard Group',
  'Start',
  'End',
  'Expires',
  'Owners',
];

function leadingCells({ id, tcpAddr, httpAddr, version, labels }: MemberListing): string[] {
  return [String(id), tcpAddr, httpAddr, version, JSON.stringify(labels)];
}

function nodeRow(node: NodeListing): string[] {
  const status = [node.up ? 'up' : 'down', node.draining && 'draining', node.dead && 'dead'].filter(Boolean).join(',');
  return [...leadingCells(node), String(node.passive), node.name || '-', status];
}

function metaRow(member: MemberListing): string[] {
  return [...leadingCells(member), member.name || '-', member.up ? 'up' : 'down'];
}

function formatCluster({ data, meta, waiting, leader, clusterId, epoch, index }: ClusterListing): string {
  const log = [
    ['Leader', meta.find(({ id }) => id === leader)?.addr ?? 'none'],
    ['Peers', `[${meta.map(({ addr }) => JSON.stringify(addr)).join(', ')}]`],
    ['Cluster', clusterId],
    ['Epoch', String(epoch)],
    ['Index', String(index)],
  ];
  const newcomers = waiting.map(({ role, httpAddress, name }) => [
    role === 'node' ? 'data' : 'meta',
    httpAddress,
    name || '-',
  ]);
  return [
    formatTable('Data Nodes', [NODE_COLUMNS, ...data.map(nodeRow)]),
    formatTable('Meta Nodes', [META_COLUMNS, ...meta.map(metaRow)]),
    formatTable('Raft Status', log),
    ...(waiting.length > 0 ? [formatTable('Waiting Nodes', [['Role', 'HTTP Address', 'Name'], ...newcomers])] : []),
  ].join('\n');
}

function formatOwner(owner: OwnerListing): string {
  const details =
    owner.state === undefined ? [] : [owner.state, owner['last-modified'], owner.size, owner.err ?? '<nil>'];
  return `{${[owner.id, owner.tcpAddr, ...details].join(' ')}}`;
}

function shardRow(shard: ShardListing): string[] {
  return [
    shard.id,
    shard.database,
    shard['retention-policy'],
    String(shard['replica-n']),
    shard['shard-group-id'],
    shard['start-time'],
    shard['truncated-at'] === UNSET_TIME ? shard['end-time'] : `${shard['truncated-at']}*`,
    shard['expire-time'] === UNSET_TIME ? '' : shard['expire-time'],
    `[${shard.owners.map(formatOwner).join(' ')}]`,
  ];
}

function formatShards(title: string, shards: readonly ShardListing[]): string {
  return formatTable(title, [SHARD_COLUMNS, ...shards.map(shardRow)]);
}

async function showMismatches(client: AdminClient): Promise<Report> {
  const listing = await client.get<MismatchListing>('/show-mismatches');
  const rows = listing.mismatches.map(({ shard, node, problem }) => [String(shard), String(node), problem]);
  const text = formatTable('Inconsistent Shards', [['ID', 'Node', 'Problem'], ...rows]);
  return { json: listing, text, failure: describeUnanswered(listing.unanswered) };
}

export const show: CtlCommand = {
  name: 'show',
  description: 'list the data nodes and coordinators, and those that wait to be added',
  async run({ client }) {
    const cluster = await client.get<ClusterListing>('/show-cluster');
    return { json: cluster, text: formatCluster(cluster) };
  },
};

export const showShards: CtlCommand<{ v?: true; m?: true }> = {
  name: 'show-shards',
  description: 'list the shards and their owners',
  details: 'An end that is followed by * is the time at which the shard was truncated.',
  define: (command) =>
    command
      .option('-v', 'ask each owner whether its copy is hot, when it last changed and how large it is')
      .option('-m', "list instead where the nodes' disks and the metadata disagree"),
  async run({ client, flags }) {
    if (flags.m) return showMismatches(client);
    const shards = await client.get<ShardListing[]>('/show-shards', { verbose: flags.v });
    const silent = new Map(
      shards.flatMap(({ owners }) => owners.filter(({ err }) => err).map((each) => [each.id, each])),
    );
    const failure = describeUnanswered(
      Array.from(silent.values(), ({ id, tcpAddr, err }) => ({
        id: Number(id) as NodeId,
        httpAddress: tcpAddr,
        error: `${err}`,
      })),
    );
    return { json: shards, text: formatShards('Shards', shards), failure };
  },
};

export const locate: CtlCommand<{ db: string; rp?: string; time?: string }> = {
  name: 'locate',
  description: 'show which shards and nodes own a series',
  details:
    "Example:\n  tidemark-ctl locate -db telegraf 'cpu,cpu=cpu0,host=web-1'\n\nGive all of the series' tags, in any order.",
  define: (command) =>
    command
      .argument('<series>', 'a measurement and its tags, as in line protocol')
      .requiredOption('--db <name>', 'the database')
      .option('--rp <name>', 'the retention policy, if not the default one')
      .option('--time <rfc3339>', 'only the shard for this time'),
  async run({ client, args: [series], flags }) {
    const location = await client.get<SeriesLocation>('/locate', { series, ...flags });
    return { json: location, text: formatShards(`Shards of ${printable(location.series)}`, location.shards) };
  },
};
