/** Splits a frame that is too large for the transport, and joins it again. The frame's checksum covers the result. */
import { FormatError } from '../bytes/format-error.ts';
import { asBuffer } from '../bytes/view.ts';
import type { Clock } from '../host/clock.ts';

const MAGIC = 'TMP1';
const KEY_OFFSET = 4;
const INDEX_OFFSET = 20;
const COUNT_OFFSET = 24;
const HEADER_BYTES = 28;

/** The parts of a frame are sent together, so one that is this late is lost. */
const PART_WAIT_MS = 30_000;

/** `key` is 16 bytes in hexadecimal, unique to this frame. */
export function splitFrame(frame: Uint8Array, maxPayloadBytes: number, key: string): Uint8Array[] {
  const stepBytes = maxPayloadBytes - HEADER_BYTES;
  const count = Math.ceil(frame.length / stepBytes);
  return Array.from({ length: count }, (_, index) => {
    const header = Buffer.alloc(HEADER_BYTES, MAGIC, 'latin1');
    header.write(key, KEY_OFFSET, 'hex');
    header.writeUInt32LE(index, INDEX_OFFSET);
    header.writeUInt32LE(count, COUNT_OFFSET);
    return Buffer.concat([header, frame.subarray(index * stepBytes, (index + 1) * stepBytes)]);
  });
}

interface Unfinished {
  readonly startedMs: number;
  readonly count: number;
  readonly parts: Map<number, Uint8Array>;
  bytes: number;
}

/** Holds at most `maxBytes` of unfinished frames, and drops the oldest to stay within that. */
export class FrameJoiner {
  private readonly unfinished = new Map<string, Unfinished>();
  private heldBytes = 0;

  constructor(
    private readonly clock: Clock,
    private readonly maxBytes: number,
  ) {}

  /** Takes a whole frame or a part, in any order and any number of times. Returns the frame that it completes. */
  add(payload: Uint8Array): Uint8Array | undefined {
    this.dropStale();
    const part = asBuffer(payload);
    if (part.length <= HEADER_BYTES || part.toString('latin1', 0, KEY_OFFSET) !== MAGIC) return payload;
    const key = part.toString('hex', KEY_OFFSET, INDEX_OFFSET);
    const index = part.readUInt32LE(INDEX_OFFSET);
    const frame = this.unfinished.get(key) ?? this.begin(part.readUInt32LE(COUNT_OFFSET));
    if (index >= frame.count) throw new FormatError('malformed', `a message of ${frame.count} parts has part ${index}`);
    if (frame.parts.has(index)) return undefined;
    this.unfinished.set(key, frame);
    frame.parts.set(index, part.subarray(HEADER_BYTES));
    frame.bytes += part.length;
    this.heldBytes += part.length;
    if (frame.parts.size < frame.count) return undefined;
    this.drop(key, frame);
    return Buffer.concat([...frame.parts].sort(([a], [b]) => a - b).map(([, bytes]) => bytes));
  }

  private begin(count: number): Unfinished {
    return { startedMs: this.clock.monotonicMs(), count, parts: new Map(), bytes: 0 };
  }

  private dropStale(): void {
    for (const [key, frame] of this.unfinished) {
      if (this.heldBytes <= this.maxBytes && this.clock.monotonicMs() - frame.startedMs < PART_WAIT_MS) return;
      this.drop(key, frame);
    }
  }

  private drop(key: string, frame: Unfinished): void {
    this.unfinished.delete(key);
    this.heldBytes -= frame.bytes;
  }
}
