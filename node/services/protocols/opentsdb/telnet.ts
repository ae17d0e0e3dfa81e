import type { Socket } from 'node:net';
import type { Clock } from '../../../../shared/host/clock.ts';
import type { Tag } from '../../../../shared/series/key.ts';
import { MILLISECOND, SECOND } from '../../../../shared/time/duration.ts';
import { MAX_TIME, type Timestamp } from '../../../../shared/time/range.ts';
import type { Batcher } from '../batcher.ts';
import { MAX_LINE_BYTES, readLines, wordsOf } from '../lines.ts';
import { addSample, parseDecimal, rememberingLast, SeriesCache, seriesOf } from '../series.ts';

/** tcollector sends `version` to see that the connection is alive, and takes any answer. */
const VERSION_REPLY = 'Tidemark OpenTSDB listener\n';
/** `put`, the metric, the time and the value. The tags after them are cut apart only for a new series. */
const FIXED_WORDS = 4;
/** Finds a word that lacks a key or a value. */
const BAD_TAG = /(?:^|\s)(?:=|[^\s=]+=?(?:\s|$))/;

type Fault = 'tlBadLine' | 'tlBadTime' | 'tlBadTag' | 'tlBadFloat';

/** Reads lines of `put metric time value key=value …`. */
export class Telnet {
  readonly counts = {
    tlConnsActive: 0,
    tlConnsHandled: 0,
    tlPointsRx: 0,
    tlBytesRx: 0,
    tlReadErr: 0,
    tlBadLine: 0,
    tlBadTime: 0,
    tlBadTag: 0,
    tlBadFloat: 0,
  };
  private readonly cache = new SeriesCache();
  private readonly timeOf = rememberingLast(parseTime);

  constructor(
    private readonly clock: Clock,
    private readonly batcher: Batcher,
    private readonly report: (reason: string) => void,
  ) {}

  async serve(socket: Socket): Promise<void> {
    const { counts } = this;
    counts.tlConnsHandled++;
    counts.tlConnsActive++;
    try {
      const rest = await readLines(socket, this.batcher, this.clock, {
        received: (sizeBytes) => {
          counts.tlBytesRx += sizeBytes;
        },
        line: (text) => this.readLine(text, socket),
        overflow: () => this.refuse('tlBadLine', `a line is longer than ${MAX_LINE_BYTES} bytes`),
      });
      this.readLine(rest, socket);
    } catch {
      counts.tlReadErr++;
    }
    counts.tlConnsActive--;
  }

  private readLine(text: string, socket: Socket): void {
    const words = wordsOf(text, FIXED_WORDS);
    if (words.length === 0) return;
    this.counts.tlPointsRx++;
    if (words.length === 1 && words[0] === 'version') {
      if (socket.writable && !socket.writableNeedDrain) socket.write(VERSION_REPLY);
    } else if (words.length < FIXED_WORDS || words[0] !== 'put') {
      this.refuse('tlBadLine', `expected "put metric time value tags": ${text}`);
    } else {
      const refusal = this.put(words, text);
      if (refusal !== undefined) this.refuse(...refusal);
    }
  }

  private put(words: readonly string[], text: string): [Fault, string] | undefined {
    const [, measurement, timeText, valueText, tagText = ''] = words;
    const time = this.timeOf(timeText);
    if (time === undefined) return ['tlBadTime', `the time needs 10 digits, or 13 for milliseconds: ${text}`];
    // As in InfluxDB, a bad tag costs only itself.
    if (BAD_TAG.test(tagText))
      this.refuse('tlBadTag', `a tag is not key=value: ${text}`, wordsOf(tagText).length - tagsIn(tagText).length);
    const value = parseDecimal(valueText);
    if (!Number.isFinite(value)) return ['tlBadFloat', `the value is not a finite number: ${text}`];
    const series = this.cache.get(`${measurement} ${tagText}`, () =>
      seriesOf({ measurement, tags: tagsIn(tagText) }, ['value']),
    );
    if (typeof series === 'string') return ['tlBadLine', series];
    addSample(this.batcher.builder, series, time, [value]);
    this.batcher.added(text.length);
    return undefined;
  }

  private refuse(fault: Fault, reason: string, count = 1): void {
    this.counts[fault] += count;
    this.report(reason);
  }
}

function parseTime(text: string): Timestamp | undefined {
  if (!/^\d{10}(\d{3})?$/.test(text)) return undefined;
  const time = BigInt(text) * (text.length === 10 ? SECOND : MILLISECOND);
  return time <= MAX_TIME ? time : undefined;
}

function tagsIn(text: string): Tag[] {
  return wordsOf(text)
    .filter((word) => !BAD_TAG.test(word))
    .map(splitTag);
}

function splitTag(pair: string): Tag {
  const equals = pair.indexOf('=');
  return { key: pair.slice(0, equals), value: pair.slice(equals + 1) };
}
