import type { Socket } from 'node:net';
import type { Clock } from '../../../shared/host/clock.ts';
import { NEWLINE, SPACE } from '../../ingest/line-protocol/constants.ts';
import type { Batcher } from './batcher.ts';

/** Room for the longest series key, a value and a time. */
export const MAX_LINE_BYTES = 66_000;

export interface LineReader {
  /** Told of all that arrives. */
  received(sizeBytes: number): void;
  line(text: string): void;
  /** A line went past `MAX_LINE_BYTES`, and is skipped up to its end. */
  overflow(): void;
}

const FIRST_NON_ASCII = 0x80;
const EMPTY: Buffer = Buffer.alloc(0);

/** Cuts a stream into lines. */
export class LineSplitter {
  private held = EMPTY;
  private isSkipping = false;

  constructor(private readonly reader: LineReader) {}

  /** What has come since the last newline. */
  get rest(): string {
    return this.held.toString();
  }

  push(chunk: Buffer): void {
    this.reader.received(chunk.length);
    const end = chunk.lastIndexOf(NEWLINE);
    if (end >= 0) {
      const lines = Buffer.concat([this.held, chunk.subarray(0, end)])
        .toString()
        .split('\n');
      for (const line of this.isSkipping ? lines.slice(1) : lines) {
        if (line.length > MAX_LINE_BYTES) this.reader.overflow();
        else this.reader.line(line);
      }
      [this.held, this.isSkipping] = [EMPTY, false];
    }
    if (this.isSkipping) return;
    this.held = Buffer.concat([this.held, chunk.subarray(end + 1)]);
    if (this.held.length <= MAX_LINE_BYTES) return;
    [this.held, this.isSkipping] = [EMPTY, true];
    this.reader.overflow();
  }
}

/** Reads to the end, no faster than batches are written, and resolves with a last line that had no newline. */
export async function readLines(socket: Socket, batcher: Batcher, clock: Clock, reader: LineReader): Promise<string> {
  const splitter = new LineSplitter(reader);
  for await (const chunk of socket) {
    while (batcher.isFull) await batcher.nextRoom();
    splitter.push(chunk);
    await clock.yield();
  }
  return splitter.rest;
}

/** Cuts at white space, several times faster than `split`. After `mostCuts` words, the rest of the line is one more. */
export function wordsOf(line: string, mostCuts = Number.POSITIVE_INFINITY): string[] {
  const words: string[] = [];
  for (let start = 0, end = 0; start < line.length; start = ++end) {
    if (isSpaceAt(line, start)) continue;
    if (words.length === mostCuts) end = line.length;
    while (end < line.length && !isSpaceAt(line, end)) end++;
    words.push(line.slice(start, end));
  }
  return words;
}

function isSpaceAt(text: string, index: number): boolean {
  const code = text.charCodeAt(index);
  return code > SPACE && code < FIRST_NON_ASCII ? false : code === SPACE || /\s/.test(text[index]);
}
