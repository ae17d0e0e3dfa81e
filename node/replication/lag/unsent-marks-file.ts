/** The file of repair marks that metadata does not have yet, as specified in docs/formats/handoff.md. */
import { decodeFrame, encodeFrame, type FrameFormat } from '../../../shared/bytes/frame.ts';
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import type { Replica } from '../ownership.ts';

const FORMAT: FrameFormat = { name: 'list of repair marks', magic: 'TMRM', version: 1, maxBytes: 1 << 28 };

export interface UnsentMark extends Replica {
  readonly reason: string;
}

export function encodeMarks(marks: Iterable<UnsentMark>): Uint8Array {
  const writer = new ByteWriter();
  for (const { node, shard, reason } of marks) {
    writer.varint(node);
    writer.varint(shard);
    writer.string(reason);
  }
  return encodeFrame(FORMAT, writer.view());
}

export function decodeMarks(bytes: Uint8Array): UnsentMark[] {
  const reader = new ByteReader(decodeFrame(FORMAT, bytes));
  const marks: UnsentMark[] = [];
  while (reader.remaining > 0) {
    marks.push({ node: reader.varint() as NodeId, shard: reader.varint() as ShardId, reason: reader.string() });
  }
  return marks;
}
