import {
  type ClusterListing,
  type MemberListing,
  type ShardListing,
  UNSET_TIME,
} from '../../coordinator/admin/listings.ts';
import type { CtlCommand } from './command.ts';
import { formatTable } from './table.ts';

const MEMBER_COLUMNS = ['ID', 'Name', 'HTTP Address', 'Version', 'Labels', 'Status'];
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

function memberRow({ id, name, httpAddr, version, labels, up }: MemberListing): string[] {
  return [String(id), name || '-', httpAddr, version, JSON.stringify(labels), up ? 'up' : 'down'];
}

function formatCluster({ data, meta, leader, clusterId, epoch, index }: ClusterListing): string {
  const log = [
    ['Leader', meta.find(({ id }) => id === leader)?.addr ?? 'none'],
    ['Cluster', clusterId],
    ['Epoch', String(epoch)],
    ['Index', String(index)],
  ];
  return [
    formatTable('Data Nodes', [MEMBER_COLUMNS, ...data.map(memberRow)]),
    formatTable('Meta Nodes', [MEMBER_COLUMNS, ...meta.map(memberRow)]),
    formatTable('Metadata Log', log),
  ].join('\n');
}

function shardRow(shard: ShardListing): string[] {
  return [
    shard.id,
    shard.database,
    shard['retention-policy'],
    String(shard['replica-n']),
    shard['shard-group-id'],
    shard['start-time'],
    shard['end-time'],
    shard['expire-time'] === UNSET_TIME ? '' : shard['expire-time'],
    `[${shard.owners.map(({ id, tcpAddr }) => `{${id} ${tcpAddr}}`).join(' ')}]`,
  ];
}

export const show: CtlCommand = {
  name: 'show',
  description: 'list the data nodes and coordinators',
  async run({ client }) {
    const cluster = await client.get<ClusterListing>('/show-cluster');
    return { json: cluster, text: formatCluster(cluster) };
  },
};

export const showShards: CtlCommand = {
  name: 'show-shards',
  description: 'list the shards and their owners',
  async run({ client }) {
    const shards = await client.get<ShardListing[]>('/show-shards');
    return { json: shards, text: formatTable('Shards', [SHARD_COLUMNS, ...shards.map(shardRow)]) };
  },
};
