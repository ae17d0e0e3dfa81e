/**
 * Cuts line protocol into batches without parsing it. An ordinary line costs a search for its newline and a look at its
 * first and last bytes, and goes to the server as it is.
 */
import { isUtf8 } from 'node:buffer';
import { BACKSLASH, HASH, NEWLINE, QUOTE, SPACE, TAB } from '../../node/ingest/line-protocol/constants.ts';
import { findLineEnd } from '../../node/ingest/line-protocol/plain-line.ts';
import { PRECISION_NS, type Precision } from '../../node/ingest/precision.ts';
import type { Timestamp } from '../../shared/time/range.ts';
import { Batch } from './batch.ts';
import type { Destination } from './destination.ts';
import { epochUnitOf } from './epoch.ts';
import type { Chunks } from './input.ts';
import { type LineCheck, quote } from './line-check.ts';
import { MAX_LINE_BYTES, NOT_UTF8 } from './text.ts';

const CARRIAGE_RETURN = 0x0d;
const MINUS = 0x2d;
const NEEDS_MORE = -1;
const CONTEXT = /^# ?CONTEXT-(DATABASE|RETENTION-POLICY):(.*)$/s;

export interface StatementLine {
  readonly line: number;
  readonly text: string;
}

export interface LineReaderOptions {
  readonly destination: Destination;
  readonly check: LineCheck;
  readonly precision: Precision | undefined;
  /** Points up to this line were imported by an earlier run. */
  readonly doneLines: number;
  /** For lines without a timestamp. */
  readonly startTime: Timestamp;
  readonly onUntimed: () => void;
}

export class LineReader {
  private bytes: Buffer = Buffer.alloc(0);
  private isValidText = true;
  private isLastChunk = false;
  /** Where the first quote at or after the current line is. */
  private nextQuote = 0;
  private line = 1;
  private isInStatements = false;
  /** Set by the flag, by the comments of an export, or by the first timestamp. */
  private isPrecisionSettled: boolean;
  private readonly precision: Precision;
  private batch: Batch | undefined;
  private readonly ready: (Batch | StatementLine)[] = [];

  constructor(private readonly options: LineReaderOptions) {
    this.precision = options.precision ?? 'ns';
    this.isPrecisionSettled = options.precision !== undefined;
  }

  /** Each of the chunks ends with a newline. */
  async *read(chunks: Chunks): AsyncGenerator<Batch | StatementLine> {
    let rest: Buffer = Buffer.alloc(0);
    for await (const chunk of chunks) {
      rest = this.scan(rest.length === 0 ? chunk : Buffer.concat([rest, chunk]));
      yield* this.ready.splice(0);
    }
    this.isLastChunk = true;
    this.scan(rest);
    this.endBatch();
    yield* this.ready.splice(0);
  }

  /** Returns what is left: a point whose string goes on in the next chunk. */
  private scan(bytes: Buffer): Buffer {
    this.bytes = bytes;
    this.isValidText = isUtf8(bytes);
    this.nextQuote = -1;
    let start = 0;
    while (start < bytes.length) {
      const next = this.readLine(start, bytes.indexOf(NEWLINE, start));
      if (next === NEEDS_MORE) break;
      start = next;
    }
    return bytes.subarray(start);
  }

  /** Returns where the next line starts. */
  private readLine(lineStart: number, newline: number): number {
    const { bytes } = this;
    // Files that were joined keep their byte-order marks.
    const isMarked = bytes[lineStart] === 0xef && bytes[lineStart + 1] === 0xbb && bytes[lineStart + 2] === 0xbf;
    const start = isMarked ? lineStart + 3 : lineStart;
    let first = start;
    while (isBlank(bytes[first])) first++;
    if (first === newline || bytes[first] === HASH || this.isInStatements) {
      if (first < newline) this.readDirective(bytes.toString('utf8', first, newline).trimEnd());
    } else if (this.isClosed(start, newline)) this.addPoint(bytes, start, newline);
    else return this.readOpenLine(start, newline);
    this.line++;
    return newline + 1;
  }

  /** Whether a server too would end the point at this newline. */
  private isClosed(start: number, newline: number): boolean {
    const { bytes } = this;
    if (this.nextQuote < start) this.nextQuote = bytes.indexOf(QUOTE, start) >>> 0;
    if (this.nextQuote > newline && bytes[newline - 1] !== BACKSLASH) return true;
    return !isEscaped(bytes, newline) && findLineEnd(bytes.subarray(start, newline + 1), 0) === newline - start;
  }

  /** A string may hold newlines. A stray quote must cost only its own line, where a server would lose the next too. */
  private readOpenLine(start: number, newline: number): number {
    const { bytes } = this;
    const end = findOpenLineEnd(bytes, start, newline);
    const isUnfinished = end === bytes.length || isEscaped(bytes, end);
    if (isUnfinished && !this.isLastChunk && end - start < MAX_LINE_BYTES) return NEEDS_MORE;
    if (!isUnfinished && end > newline) {
      const text = bytes.toString('latin1', start, end + 1);
      const point = Buffer.from(text.endsWith('\r\n') ? text.replaceAll('\r\n', '\n') : text, 'latin1');
      if (this.options.check.faultOf(point, this.precision) === undefined) {
        this.addPoint(point, 0, point.length - 1);
        this.line += text.split('\n').length - 1;
        return end + 1;
      }
    }
    const fault = isEscaped(bytes, newline) ? 'a backslash ends the line' : 'unbalanced quotes';
    this.reject(`${fault}: ${quote(bytes.subarray(start, newline))}`);
    this.line++;
    return newline + 1;
  }

  private addPoint(bytes: Buffer, start: number, newline: number): void {
    if (this.line <= this.options.doneLines) return;
    let end = newline;
    while (isBlank(bytes[end - 1])) end--;
    // The server takes no carriage return, and these bytes are not read again.
    bytes[end] = NEWLINE;
    const timeStart = findTimestamp(bytes, end);
    if (!this.isValidText && !isUtf8(bytes.subarray(start, end))) this.reject(NOT_UTF8);
    else if (timeStart === end) this.addUntimed(bytes.subarray(start, end));
    else {
      if (!this.isPrecisionSettled)
        this.settlePrecision(bytes.subarray(start, end), bytes.toString('latin1', timeStart, end));
      this.batchFor(end + 1 - start).add(this.line, bytes, start, end + 1);
    }
  }

  /** With a time of its own, a line that is sent twice is still one point. */
  private addUntimed(line: Buffer): void {
    const { check, startTime, onUntimed } = this.options;
    const fault = check.faultOf(line, this.precision);
    if (fault === undefined) {
      const point = Buffer.concat([line, Buffer.from(` ${startTime / PRECISION_NS[this.precision]}\n`)]);
      this.batchFor(point.length).add(this.line, point);
      onUntimed();
    } else this.reject(fault);
  }

  private settlePrecision(line: Buffer, timestamp: string): void {
    if (this.options.check.faultOf(line, 'ns') !== undefined) return;
    this.isPrecisionSettled = true;
    const unit = epochUnitOf(Number(timestamp));
    if (unit === undefined || unit === 'ns') return;
    throw new Error(
      `line ${this.line}: in nanoseconds, ${timestamp} is in January 1970: give --precision ${unit}, or --precision ns if that is meant`,
    );
  }

  private readDirective(text: string): void {
    const context = CONTEXT.exec(text);
    if (context !== null || text === '# DDL' || text === '# DML') {
      this.endBatch();
      this.isInStatements = text === '# DDL';
      this.isPrecisionSettled = true;
      if (context?.[1] === 'DATABASE') this.options.destination.enterDatabase(contextName(context[2]));
      else if (context !== null) this.options.destination.enterPolicy(contextName(context[2]));
    } else if (!text.startsWith('#')) this.ready.push({ line: this.line, text });
  }

  private reject(reason: string): void {
    if (this.line > this.options.doneLines) this.batchFor(0).reject(this.line, reason);
  }

  private batchFor(sizeBytes: number): Batch {
    if (this.batch?.hasRoomFor(sizeBytes) === false) this.endBatch();
    this.batch ??= new Batch(this.options.destination.place(), this.precision);
    return this.batch;
  }

  private endBatch(): void {
    if (this.batch !== undefined) this.ready.push(this.batch);
    this.batch = undefined;
  }
}

function isBlank(byte: number): boolean {
  return byte === SPACE || byte === TAB || byte === CARRIAGE_RETURN || byte === 0;
}

function isEscaped(bytes: Buffer, at: number): boolean {
  let before = at;
  while (bytes[before - 1] === BACKSLASH) before--;
  return (at - before) % 2 === 1;
}

/** As `findLineEnd`. A look at the next quote spares a long search after each stray one: `newline` if that ends no value. */
function findOpenLineEnd(bytes: Buffer, start: number, newline: number): number {
  if (isEscaped(bytes, newline)) return findLineEnd(bytes, start);
  let at = bytes.indexOf(QUOTE, newline);
  while (at >= 0 && isEscaped(bytes, at)) at = bytes.indexOf(QUOTE, at + 1);
  if (at < 0) return bytes.length;
  return ', \r\n'.includes(String.fromCharCode(bytes[at + 1])) ? findLineEnd(bytes, start) : newline;
}

/** Where the timestamp of the line that ends at `end` starts; `end` if it has none. */
function findTimestamp(bytes: Buffer, end: number): number {
  let at = end;
  while (bytes[at - 1] >= 0x30 && bytes[at - 1] <= 0x39) at--;
  if (at < end && bytes[at - 1] === MINUS) at--;
  return bytes[at - 1] === SPACE ? at : end;
}

function contextName(spelling: string): string {
  const name = spelling.trim();
  try {
    return name.startsWith('"') ? JSON.parse(name) : name;
  } catch {
    return name;
  }
}
