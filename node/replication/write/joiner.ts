import type { Batch } from '../../../shared/batch/batch.ts';
import { countByOrigin, joinBatches } from '../../../shared/batch/join.ts';
import { locateShard } from '../../../shared/metadata/lookup.ts';
import { compareVersions } from '../../../shared/version.ts';
import type { NodeParts } from '../context.ts';
import type { ShardWrite, ShardWriter } from './shard-writer.ts';
import type { Rejection } from './write-window.ts';

/** Copying a larger batch costs more than sharing its trip saves. */
const MAX_MEMBER_BYTES = 4 << 10;
const MAX_MEMBERS = 256;

interface Member {
  readonly write: ShardWrite;
  settle(outcome: Promise<Rejection | undefined> | Rejection | undefined): void;
  fail(error: unknown): void;
}

/**
 * Joins the small writes that reach one shard in the same turn of the event loop, at the same consistency, so that they
 * share one frame, one call to each owner and one hint. Each still learns of its own dropped rows only.
 */
export class WriteJoiner {
  private readonly gathering = new Map<string, Member[]>();

  constructor(
    private readonly parts: Pick<NodeParts, 'host' | 'metadata'>,
    private readonly shardWriter: Pick<ShardWriter, 'write'>,
  ) {}

  /** As `ShardWriter.write`. */
  write(write: ShardWrite): Promise<Rejection | undefined> {
    if (!isSmall(write.batch)) return this.shardWriter.write(write);
    const key = `${write.shard.id} ${write.consistency}`;
    const members = this.gathering.get(key) ?? this.gather(key);
    return new Promise((settle, fail) => {
      if (members.push({ write, settle, fail }) === MAX_MEMBERS) this.gathering.delete(key);
    });
  }

  private gather(key: string): Member[] {
    const members: Member[] = [];
    this.gathering.set(key, members);
    void this.parts.host.clock.yield().then(() => {
      if (this.gathering.get(key) === members) this.gathering.delete(key);
      return this.dispatch(members).catch((error) => {
        for (const member of members) member.fail(error);
      });
    });
    return members;
  }

  private async dispatch(all: readonly Member[]): Promise<void> {
    const nowMs = this.parts.host.clock.monotonicMs();
    const members: Member[] = [];
    for (const member of all) {
      // A client that was told of a time-out may have written something newer, which a raised version would beat.
      if (all.length === 1 || nowMs >= member.write.deadlineMs) this.sendAlone(member);
      else members.push(member);
    }
    if (members.length > 0) await this.sendTogether(members);
  }

  private sendAlone({ write, settle }: Member): void {
    settle(this.shardWriter.write(this.upToDate(write)));
  }

  /** All take the highest of their versions, which was given out while each of them was under way. */
  private async sendTogether(members: Member[]): Promise<void> {
    members.sort((a, b) => compareVersions(a.write.batch.versions[0], b.write.batch.versions[0]));
    const batches = members.map(({ write }) => write.batch);
    const { shard, consistency, batch: last } = members[members.length - 1].write;
    const batch = joinBatches(batches, last.versions[0]);
    const deadlineMs = Math.min(...members.map(({ write }) => write.deadlineMs));
    const dropped = await this.shardWriter.write(
      this.upToDate({ shard, batch, frame: undefined, consistency, deadlineMs }),
    );
    const counts = dropped && countByOrigin(batches, batch, dropped.rows);
    for (const [index, member] of members.entries()) {
      const count = counts?.[index] ?? 0;
      if (count === 0) member.settle(undefined);
      else if (count === dropped?.count) member.settle(dropped);
      // Owners give one reason for a batch, and it may be another member's.
      else this.sendAlone(member);
    }
  }

  /** The shard's owners may have changed while the write waited. */
  private upToDate(write: ShardWrite): ShardWrite {
    const shard = locateShard(this.parts.metadata.state, write.shard.id)?.shard ?? write.shard;
    return shard === write.shard ? write : { ...write, shard };
  }
}

function isSmall({ versions, series, tables }: Batch): boolean {
  let bytes = series.bytes.length;
  for (const { columns } of tables) {
    for (const { values } of columns) {
      bytes += 8 * values.length;
      if (bytes > MAX_MEMBER_BYTES) return false;
      if (Array.isArray(values)) for (const text of values) bytes += text.length;
    }
  }
  return bytes <= MAX_MEMBER_BYTES && versions.length === 1;
}
