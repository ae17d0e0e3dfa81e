/** What a node's heartbeats say about the replicas that it knows to be behind. See docs/formats/handoff.md. */
import { decodeFrame, encodeFrame, type FrameFormat } from '../../../shared/bytes/frame.ts';
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import type { Replica } from '../ownership.ts';

const FORMAT: FrameFormat = { name: 'lag report', magic: 'TMLR', version: 1, maxBytes: 1 << 20 };

/** Keeps a heartbeat to a few kilobytes. */
export const MAX_LISTED_SHARDS = 1024;

/** For each node, the shards of which it lacks writes; `all` where they are too many to list. */
export type Debts = ReadonlyMap<NodeId, ReadonlySet<ShardId> | 'all'>;

export interface LagReport {
  /** Of the sender's data directory. A new one has none of the old one's hints. */
  readonly incarnation: number;
  /** Differs each time the sender starts. */
  readonly run: string;
  /** Rises with each change during one run. */
  readonly sequence: number;
  readonly debts: Debts;
}

export function isOwed(debts: Debts, { node, shard }: Replica): boolean {
  const shards = debts.get(node);
  return shards === 'all' || shards?.has(shard) === true;
}

export function encodeReport({ incarnation, run, sequence, debts }: LagReport): Uint8Array {
  const writer = new ByteWriter();
  writer.varint(incarnation);
  writer.string(run);
  writer.varint(sequence);
  for (const [node, shards] of debts) {
    const listed = shards === 'all' || shards.size * debts.size > MAX_LISTED_SHARDS ? [] : [...shards];
    writer.varint(node);
    writer.varint(listed.length);
    for (const shard of listed) writer.varint(shard);
  }
  return encodeFrame(FORMAT, writer.view());
}

export function decodeReport(bytes: Uint8Array): LagReport {
  const reader = new ByteReader(decodeFrame(FORMAT, bytes));
  const debts = new Map<NodeId, ReadonlySet<ShardId> | 'all'>();
  const report = { incarnation: reader.varint(), run: reader.string(), sequence: reader.varint(), debts };
  while (reader.remaining > 0) {
    const node = reader.varint() as NodeId;
    const shards = new Set<ShardId>();
    for (let left = reader.varint(); left > 0; left--) shards.add(reader.varint() as ShardId);
    debts.set(node, shards.size === 0 ? 'all' : shards);
  }
  return report;
}
