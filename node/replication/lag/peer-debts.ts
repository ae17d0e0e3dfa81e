import { FormatError } from '../../../shared/bytes/format-error.ts';
import type { NodeId } from '../../../shared/ids.ts';
import { allShards } from '../../../shared/metadata/lookup.ts';
import type { MetadataReplica } from '../../../shared/metadata/replica.ts';
import type { Replica } from '../ownership.ts';
import type { RepairMarks } from './repair-marks.ts';
import { decodeReport, isOwed, type LagReport } from './report.ts';

interface Heard {
  readonly bytes: Uint8Array;
  readonly report: LagReport;
}

/** The latest report of each peer that is up. */
export class PeerDebts {
  private readonly heard = new Map<NodeId, Heard>();

  constructor(
    private readonly metadata: MetadataReplica,
    private readonly marks: RepairMarks,
  ) {}

  includes(replica: Replica): boolean {
    for (const { report } of this.heard.values()) if (isOwed(report.debts, replica)) return true;
    return false;
  }

  /** The reports that list any debt, by their senders. */
  reports(): Map<NodeId, Uint8Array> {
    const owing = [...this.heard].filter(([, { report }]) => report.debts.size > 0);
    return new Map(owing.map(([peer, { bytes }]) => [peer, bytes]));
  }

  /** Takes a report that another node has passed on. Its sender may have gone down before this node could hear it. */
  hearRelayed(peer: NodeId, bytes: Uint8Array): void {
    if (peer === this.metadata.nodeId) return;
    this.hear(peer, bytes);
    if (!this.metadata.liveness.isUp(peer)) this.lose(peer);
  }

  /** Takes a report, unless it is empty, unreadable or older than the last. */
  hear(peer: NodeId, bytes: Uint8Array): void {
    const last = this.heard.get(peer);
    if (bytes.length === 0 || (last !== undefined && Buffer.compare(last.bytes, bytes) === 0)) return;
    let report: LagReport;
    try {
      report = decodeReport(bytes);
    } catch (error) {
      if (error instanceof FormatError) return;
      throw error;
    }
    if (last?.report.run === report.run && last.report.sequence >= report.sequence) return;
    if (last !== undefined && last.report.incarnation < report.incarnation) this.lose(peer);
    this.heard.set(peer, { bytes, report });
  }

  /** The peer's hints may never come, so the owners of their shards turn what it owed into repair marks. */
  lose(peer: NodeId): void {
    const debts = this.heard.get(peer)?.report.debts;
    this.heard.delete(peer);
    if (debts === undefined || debts.size === 0) return;
    for (const { shard } of allShards(this.metadata.state)) {
      if (shard.owners.length === 1 || !shard.owners.includes(this.metadata.nodeId)) continue;
      for (const node of shard.owners) {
        const replica = { node, shard: shard.id };
        if (isOwed(debts, replica)) this.marks.addSoon(replica, `its hints are on node ${peer}, which went down`);
      }
    }
  }
}
