import type { Batch } from '../../../shared/batch/batch.ts';
import { asDataView, asWords } from '../../../shared/bytes/view.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import type { Version } from '../../../shared/version.ts';
import { HASH, NEWLINE, skipBlanks } from './ascii.ts';
import { Dictionary, KeyFlaw } from './dictionary.ts';
import { FastLineReader, UNUSUAL } from './fast-line.ts';
import { findLineEnd, parseFieldsAndTime } from './plain-line.ts';
import type { Rejections } from './rejections.ts';
import { Staging } from './staging.ts';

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

// A batch ends at the first line past any of these, which keeps the work on one batch within a turn of the event loop.
const MAX_BATCH_BYTES = 4 << 20;
const MAX_BATCH_LINES = 10_000;
const MAX_BATCH_VALUES = 200_000;

/** The dictionary starts afresh when it has grown past this. */
const MAX_DICTIONARY_BYTES = 64 << 20;

/** Parses line protocol into batches. One parser serves every request, since a call never pauses. */
export class LineParser {
  private dictionary = new Dictionary();
  private staging = new Staging();
  private readonly validateKeys: boolean;

  /** With `validateKeys`, a key that is not UTF-8 drops its point; without, its bad bytes become U+FFFD. */
  constructor(validateKeys: boolean) {
    this.validateKeys = validateKeys;
  }

  /** Parses the next batch's worth of lines and moves `source.position` past them. Undefined if none was a point. */
  parseBatch(source: LineSource, version: Version): Batch | undefined {
    const { bytes } = source;
    const { dictionary, staging } = this;
    const fast = new FastLineReader(bytes, dictionary, staging, source.unitNs, wordsOf(source.defaultTime));
    const limit = Math.min(bytes.length, source.position + MAX_BATCH_BYTES);
    let at = source.position;
    for (let lines = 0; at < limit && lines < MAX_BATCH_LINES && staging.cellCount < MAX_BATCH_VALUES; lines++) {
      let end = bytes[at] > HASH ? fast.read(at) : UNUSUAL;
      if (end === UNUSUAL) {
        staging.abandonRow();
        end = this.readAnyLine(source, at);
      }
      at = end + 1;
    }
    source.position = at;
    const isOversized = staging.cellCount > 2 * MAX_BATCH_VALUES;
    const batch = staging.finish(dictionary, version);
    if (isOversized) this.staging = new Staging();
    if (dictionary.sizeBytes > MAX_DICTIONARY_BYTES) this.dictionary = new Dictionary();
    return batch;
  }

  /** Stages, rejects or skips the line at `lineStart`, and returns where it ends. */
  private readAnyLine(source: LineSource, lineStart: number): number {
    const { bytes } = source;
    const start = skipBlanks(bytes, lineStart, bytes.length);
    if (start === bytes.length || bytes[start] === NEWLINE) return start;
    if (bytes[start] === HASH) {
      const newline = bytes.indexOf(NEWLINE, start);
      return newline < 0 ? bytes.length : newline;
    }
    const end = findLineEnd(bytes, start);
    // A quote left open runs to the end of the body, whose last newline is not part of the line.
    const line = bytes.subarray(start, bytes[end - 1] === NEWLINE ? end - 1 : end);
    const fault = this.stageLine(source, line);
    if (fault !== undefined) source.rejections.unparsable(line, fault);
    return end;
  }

  private stageLine(source: LineSource, line: Buffer): string | undefined {
    const { dictionary, staging } = this;
    const keyFault = dictionary.scanner.scan(line, 0, line.length);
    if (keyFault !== undefined) return keyFault;
    const keyBytes = dictionary.scanner.end;
    const parsed = parseFieldsAndTime(line.toString('latin1', keyBytes), keyBytes, source.unitNs);
    if (typeof parsed === 'string') return parsed;

    let series = dictionary.series(line, asDataView(line), 0, keyBytes + 1);
    if (dictionary.flaws[series] === KeyFlaw.invalidUnicode) {
      const key = line.toString('utf8', 0, keyBytes);
      if (this.validateKeys) {
        source.rejections.drop(`key contains invalid unicode: "${key}"`);
        return undefined;
      }
      series = dictionary.seriesOfText(key);
      if (dictionary.flaws[series] === KeyFlaw.malformed) return `key contains invalid unicode: "${key}"`;
    }

    const measurement = dictionary.measurementOf(series);
    const fields = parsed.fields.filter((field) => field.name !== 'time');
    if (dictionary.flaws[series] === KeyFlaw.timeTag) {
      source.rejections.drop(`invalid tag key: input tag "time" on measurement "${measurement.name}" is invalid`);
    } else if (fields.length === 0) {
      source.rejections.drop(`invalid field name: input field "time" on measurement "${measurement.name}" is invalid`);
    } else {
      for (const { name, type, value } of fields)
        staging.add(measurement, dictionary.fieldNamed(measurement, name), type, value);
      const [low, high] = wordsOf(parsed.time ?? source.defaultTime);
      staging.commitRow(series, low, high);
    }
    return undefined;
  }
}

function wordsOf(time: Timestamp): Int32Array {
  return asWords(BigInt64Array.of(time));
}
