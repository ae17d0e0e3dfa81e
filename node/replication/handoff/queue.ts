import { join } from 'node:path';
import type { Actor } from '../../../shared/actor/actor.ts';
import type { Supervisor } from '../../../shared/actor/supervisor.ts';
import type { Disk } from '../../../shared/host/disk.ts';
import { type Hint, sizeOfHint } from './hint-format.ts';
import { type Parcel, Segment } from './segment.ts';

const SEGMENT_BYTES = 10 * 1024 * 1024;
const SEGMENT_NAME = /^\d{10}\.hints$/;
const MAILBOX_CAPACITY = 1024;

type Message = { readonly kind: 'append'; readonly hint: Hint } | { readonly kind: 'trim' };

/** The hints for one replica, oldest first, in a directory that exists only while there are any. It has one reader. */
export class HintQueue {
  /** The hints that wait for the disk. */
  pendingCount = 0;
  private pendingBytes = 0;
  /** The segment that takes appends. One from an earlier run may have a torn end, so it never does. */
  private tail: Segment | undefined;
  private readonly actor: Actor<Message>;

  constructor(
    private readonly disk: Disk,
    supervisor: Supervisor,
    readonly directory: string,
    private readonly segments: Segment[] = [],
    private lastSequence = 0,
  ) {
    this.actor = supervisor.spawn<Message>({
      kind: 'handoff-queue',
      id: directory,
      capacity: MAILBOX_CAPACITY,
      start: () => ({ receiveAll: (messages) => this.commit(messages) }),
      isRefusal: () => true,
    });
  }

  static async load(disk: Disk, supervisor: Supervisor, directory: string): Promise<HintQueue> {
    const names = (await disk.list(directory)).filter((name) => SEGMENT_NAME.test(name));
    const segments: Segment[] = [];
    for (const name of names) segments.push(await Segment.load(disk, join(directory, name)));
    return new HintQueue(disk, supervisor, directory, segments, Number.parseInt(names.at(-1) ?? '0', 10));
  }

  get segmentCount(): number {
    return this.segments.length;
  }

  /** The bytes still to deliver. */
  get queueBytes(): number {
    return this.segments.reduce((sum, segment) => sum + segment.pendingBytes, 0);
  }

  /** Counts the hints that wait for the disk too. */
  get diskBytes(): number {
    return this.segments.reduce((sum, segment) => sum + segment.sizeBytes, this.pendingBytes);
  }

  /** Resolves once the hint is fsynced, with all others that wait. */
  async append(hint: Hint): Promise<void> {
    this.pendingCount++;
    this.pendingBytes += sizeOfHint(hint);
    try {
      await this.actor.ask({ kind: 'append', hint });
    } finally {
      this.pendingCount--;
      this.pendingBytes -= sizeOfHint(hint);
    }
  }

  /** The parcel that follows `after`, or else the first one. Undefined at the end of the queue. */
  async read(maxBytes: number, after?: Parcel): Promise<Parcel | undefined> {
    for (const segment of this.segments.slice(after ? Math.max(0, this.segments.indexOf(after.segment)) : 0)) {
      const offset = segment === after?.segment ? after.end : segment.cursor;
      if (offset < segment.sizeBytes) return segment.read(offset, maxBytes);
    }
    return undefined;
  }

  /** Removes the first parcel. */
  async remove({ segment, end }: Parcel): Promise<void> {
    segment.cursor = end;
    // Segments go only from the front, and the last one stays while more hints may follow.
    if (segment.pendingBytes > 0 || segment === this.tail) await segment.saveCursor();
    else await this.trim();
  }

  /** Removes every hint that is on disk. */
  async clear(): Promise<void> {
    for (const segment of this.segments) segment.cursor = segment.sizeBytes;
    await this.trim();
  }

  /** Deletes the segments that are wholly delivered, and with the last of them the directory. */
  async trim(): Promise<void> {
    await this.actor.ask({ kind: 'trim' });
  }

  stop(): Promise<void> {
    return this.actor.stop();
  }

  private async commit(messages: readonly Message[]): Promise<void> {
    const hints = messages.flatMap((message) => (message.kind === 'append' ? [message.hint] : []));
    if (hints.length < messages.length) await this.deleteDelivered();
    if (hints.length > 0) await this.write(hints);
  }

  private async write(hints: readonly Hint[]): Promise<void> {
    const { tail } = this;
    if (tail === undefined || tail.sizeBytes >= SEGMENT_BYTES) return this.startSegment(hints);
    try {
      await tail.append(hints);
    } catch (error) {
      this.tail = undefined;
      throw error;
    }
  }

  private async startSegment(hints: readonly Hint[]): Promise<void> {
    const name = `${String(++this.lastSequence).padStart(10, '0')}.hints`;
    const segment = new Segment(this.disk, join(this.directory, name));
    this.tail = undefined;
    try {
      await this.disk.makeDirectory(this.directory);
      await segment.append(hints);
      await this.disk.syncDirectory(this.directory);
    } catch (error) {
      await this.disk.remove(segment.path).catch(() => undefined);
      throw error;
    }
    this.segments.push(segment);
    this.tail = segment;
  }

  private async deleteDelivered(): Promise<void> {
    while (this.segments.at(0)?.pendingBytes === 0) {
      if (this.segments[0] === this.tail) this.tail = undefined;
      await this.disk.remove(this.segments[0].path);
      this.segments.shift();
    }
    if (this.segments.length === 0) await this.disk.remove(this.directory);
  }
}
