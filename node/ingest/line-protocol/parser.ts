import type { Batch } from '../../../shared/batch/batch.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import type { Version } from '../../../shared/version.ts';
import { HASH, KEY_HAS_TIME_TAG, KEY_MALFORMED, KEY_NOT_UTF8, NEWLINE, SPACE, TAB } from './constants.ts';
import { Kernel } from './kernel.ts';
import { describeKeyFault, findLineEnd, parseFieldsAndTime } from './plain-line.ts';
import type { Rejections } from './rejections.ts';

/** One request's line protocol, and how far it has been parsed. */
export interface LineSource {
  readonly bytes: Buffer;
  position: number;
  /** Nanoseconds in one unit of its timestamps. */
  readonly unitNs: bigint;
  /** For lines without a timestamp. */
  readonly defaultTime: Timestamp;
  readonly rejections: Rejections;
}

// Further bounds on the work for one batch, beside those on lines and values.
const MAX_BATCH_BYTES = 4 << 20;
const MAX_UNUSUAL_LINES = 2000;
const MAX_UNUSUAL_BYTES = 256 << 10;

/** A kernel whose dictionary has grown its memory past this is replaced by a fresh one. */
const MAX_KERNEL_BYTES = 96 << 20;

/**
 * Parses line protocol into batches. The kernel takes lines of the usual kind, and the plain parser all others.
 * One parser serves every request, since a call never pauses.
 */
export class LineParser {
  private kernel: Kernel | undefined;

  /** With `validateKeys`, a key that is not UTF-8 drops its point; without, its bad bytes become U+FFFD. */
  constructor(private readonly validateKeys: boolean) {}

  /** Parses the next batch's worth of lines and moves `source.position` past them. Undefined if none was a point. */
  parseBatch(source: LineSource, version: Version): Batch | undefined {
    const { bytes, position: start } = source;
    // Taken out while in use, so that rows staged before a failure cannot reach another request's batch.
    const kernel = this.kernel ?? new Kernel();
    this.kernel = undefined;
    const end = Math.min(bytes.length, start + MAX_BATCH_BYTES);
    kernel.begin(bytes.subarray(start, end), end === bytes.length, source.unitNs, source.defaultTime);
    let at = start + kernel.readLines(0);
    for (let lines = 0, unusualBytes = 0; at < end && !kernel.isBatchFull; lines++) {
      if (lines === MAX_UNUSUAL_LINES || unusualBytes >= MAX_UNUSUAL_BYTES) break;
      const next = this.readAnyLine(kernel, source, at) + 1;
      unusualBytes += next - at;
      at = start + kernel.readLines(next - start);
    }
    source.position = at;
    const batch = kernel.finish(version);
    if (kernel.sizeBytes <= MAX_KERNEL_BYTES) this.kernel = kernel;
    return batch;
  }

  /** Stages, rejects or skips the line at `lineStart`, and returns where it ends. */
  private readAnyLine(kernel: Kernel, source: LineSource, lineStart: number): number {
    const { bytes } = source;
    let start = lineStart;
    while (bytes[start] === SPACE || bytes[start] === TAB || bytes[start] === 0) start++;
    if (start === bytes.length || bytes[start] === NEWLINE) return start;
    if (bytes[start] === HASH) {
      const newline = bytes.indexOf(NEWLINE, start);
      return newline < 0 ? bytes.length : newline;
    }
    const end = findLineEnd(bytes, start);
    // A quote left open runs to the end of the body, whose last newline is not part of the line.
    const line = bytes.subarray(start, bytes[end - 1] === NEWLINE ? end - 1 : end);
    const fault = this.stageLine(kernel, source, line);
    if (fault !== undefined) source.rejections.unparsable(line, fault);
    return end;
  }

  /** Returns what is wrong with a line that does not parse. */
  private stageLine(kernel: Kernel, source: LineSource, line: Buffer): string | undefined {
    const keyBytes = kernel.scanKey(line);
    const parsed =
      describeKeyFault(keyBytes) ?? parseFieldsAndTime(line.toString('latin1', keyBytes), keyBytes, source.unitNs);
    if (typeof parsed === 'string') return parsed;

    const spelled = kernel.series(line.subarray(0, keyBytes + 1));
    const needsMending = spelled.verdict === KEY_NOT_UTF8 && !this.validateKeys;
    const { series, verdict } = needsMending
      ? kernel.series(Buffer.from(line.toString('utf8', 0, keyBytes + 1)))
      : spelled;
    const fields = parsed.fields.filter((field) => field.name !== 'time');
    if (verdict === KEY_NOT_UTF8 || verdict === KEY_MALFORMED) {
      source.rejections.drop(`key contains invalid unicode: "${line.toString('utf8', 0, keyBytes)}"`);
    } else if (verdict === KEY_HAS_TIME_TAG) {
      source.rejections.drop(
        `invalid tag key: input tag "time" on measurement "${kernel.measurementOf(series)}" is invalid`,
      );
    } else if (fields.length === 0) {
      source.rejections.drop(
        `invalid field name: input field "time" on measurement "${kernel.measurementOf(series)}" is invalid`,
      );
    } else {
      kernel.addRow(series, fields, parsed.time ?? source.defaultTime);
    }
    return undefined;
  }
}
