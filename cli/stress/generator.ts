/** Makes the line protocol of an `INSERT`. A point follows from its index alone, so any can be made at any time. */
import { PRECISION_NS } from '../../node/ingest/precision.ts';
import { asDataView } from '../../shared/bytes/view.ts';
import { escapeMeasurement, escapeTag, hashKey } from '../../shared/series/key.ts';
import { MILLISECOND } from '../../shared/time/duration.ts';
import type { Timestamp } from '../../shared/time/range.ts';
import type { Field, Insert, Pattern } from './script.ts';
import { SLACK_BYTES, Text } from './spell.ts';
import { Timeline } from './timeline.ts';
import { List, type Values, valuesOf } from './values.ts';

const NEWLINE = 0x0a;
const MAX_TIME_BYTES = 20;

/** The fixed text before a list or a template, and which of its values each point takes. */
interface Slot {
  readonly before: Text;
  readonly values: Values;
  readonly period: number;
  /** After so many points it skips a value, up to `skips` times, to meet the earlier tags in new combinations. */
  readonly skipEvery: number;
  readonly skips: number;
}

export class Generator {
  /** The points that share a timestamp: one for each combination of the bounded tags. */
  readonly pointsPerRound: number;
  /** Undefined if a tag is unbounded. */
  readonly series: number | undefined;
  readonly timeline: Timeline;
  private readonly slots: readonly Slot[];
  private readonly beforeTime: Text;
  private readonly maxLineBytes: number;

  constructor({ measurement, tags, fields, count, intervalNs, settings }: Insert) {
    const layout = new Layout(count);
    layout.add(measurement, 'series', escapeMeasurement, []);
    for (const { key, value } of tags) {
      layout.fixed(',').add(key, 'series', escapeTag, []).fixed('=').add(value, 'series', escapeTag, key);
    }
    for (const [index, field] of fields.entries()) addField(layout.fixed(index === 0 ? ' ' : ','), field);
    this.slots = layout.slots;
    this.beforeTime = layout.fixed(' ').takeText();
    this.pointsPerRound = layout.combinations;
    this.series = layout.isBounded ? Math.min(count, layout.combinations) : undefined;
    const start = settings.start === 'now' ? BigInt(Date.now()) * MILLISECOND : settings.start;
    this.timeline = new Timeline(start, intervalNs, PRECISION_NS[settings.precision]);
    const slotBytes = this.slots.reduce((sum, { before, values }) => sum + before.sizeBytes + values.maxBytes, 0);
    this.maxLineBytes = slotBytes + this.beforeTime.sizeBytes + MAX_TIME_BYTES + 1;
  }

  /** The size of buffer that `fill` needs. */
  bytesFor(count: number): number {
    return count * this.maxLineBytes + SLACK_BYTES;
  }

  /** Returns the part of `buffer` that holds the lines. */
  fill(buffer: Buffer, first: number, count: number): Buffer {
    const { timeline, pointsPerRound } = this;
    const target = asDataView(buffer);
    let leftInRound = pointsPerRound - (first % pointsPerRound);
    let at = 0;
    timeline.seek(this.roundOf(first));
    for (let index = first; index < first + count; index++) {
      at = timeline.write(target, this.writeValues(target, at, index));
      target.setUint8(at++, NEWLINE);
      if (--leftInRound > 0) continue;
      leftInRound = pointsPerRound;
      timeline.advance();
    }
    return buffer.subarray(0, at);
  }

  lineOf(index: number): string {
    return this.fill(Buffer.allocUnsafe(this.bytesFor(1)), index, 1)
      .toString()
      .slice(0, -1);
  }

  roundOf(index: number): number {
    return Math.floor(index / this.pointsPerRound);
  }

  timeOf(index: number): Timestamp {
    return this.timeline.timeOf(this.roundOf(index));
  }

  private writeValues(target: DataView, start: number, index: number): number {
    const { slots } = this;
    let at = start;
    for (let place = 0; place < slots.length; place++) {
      const { before, values, period, skipEvery, skips } = slots[place];
      const position = skips === 1 ? index : index + remainder(Math.floor(index / skipEvery), skips);
      at = values.write(target, before.write(target, at), position < period ? position : remainder(position, period));
    }
    return this.beforeTime.write(target, at);
  }
}

function addField(layout: Layout, { key, value, spelling }: Field): void {
  layout.add(key, 'field', (text) => text.replace(/[, ="]/g, '\\$&'), []).fixed('=');
  const quote = spelling === 'string' ? '"' : '';
  layout.fixed(quote).add(value, 'field', (text) => text.replace(/["\\]/g, '\\$&'), key);
  layout.fixed(spelling === 'integer' ? 'i' : quote);
}

/** Collects a line's slots, joining all the fixed text between two of them. */
class Layout {
  readonly slots: Slot[] = [];
  /** Stops growing once it passes the number of points, so that it stays exact. */
  combinations = 1;
  isBounded = true;
  private text = '';

  constructor(private readonly points: number) {}

  fixed(text: string): this {
    this.text += text;
    return this;
  }

  /** Random values are seeded by `key`, so a tag has the same ones in every statement and every run. */
  add(pattern: Pattern, role: 'series' | 'field', spell: (text: string) => string, key: Pattern): this {
    for (const [index, part] of pattern.entries()) {
      if (part.kind === 'text') this.fixed(spell(part.text));
      else if (part.kind === 'list')
        this.slot(new List((role === 'series' ? [...new Set(part.items)] : part.items).map(spell)), role);
      else this.slot(valuesOf(part, hashKey(Buffer.from(JSON.stringify([key, index]))) | 0), role);
    }
    return this;
  }

  takeText(): Text {
    const text = new Text(this.text);
    this.text = '';
    return text;
  }

  /** Cycles whose lengths share a factor would, left to themselves, meet in only some of their combinations. */
  private slot(values: Values, role: 'series' | 'field'): void {
    const { period } = values;
    const isCombined = role === 'series' && Number.isFinite(period) && this.combinations < this.points;
    const skips = isCombined ? greatestCommonDivisor(this.combinations, period) : 1;
    if (isCombined) this.combinations *= period;
    if (role === 'series' && !Number.isFinite(period)) this.isBounded = false;
    this.slots.push({ before: this.takeText(), values, period, skipEvery: this.combinations / skips, skips });
  }
}

/** `%` is a slow call for numbers that are not known to be small. */
function remainder(value: number, divisor: number): number {
  return value - Math.floor(value / divisor) * divisor;
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}
