import { isTimeZone } from '../../../node/influxql/time-zone.ts';
import { PRECISION_NS, type Precision } from '../../../node/ingest/precision.ts';
import { MAX_TIME, MIN_TIME, type Timestamp } from '../../../shared/time/range.ts';
import { epochUnitOf } from '../epoch.ts';
import type { CsvFlags, DateOrder } from '../flags.ts';
import { readDate, resolveDate, type SpelledTime } from './dates.ts';

const EPOCH = /^(-?)(\d{1,20})(?:[.,](\d{1,20}))?$/;
const UNIT_NAMES = { ns: 'nanoseconds', u: 'microseconds', ms: 'milliseconds', s: 'seconds', m: 'minutes', h: 'hours' };
const ORDER_NAMES = { dmy: 'day first', mdy: 'month first', ymd: 'year first' };

/** How a file's times are spelled: first `observe` them all, then `settle`, and then `read` them. */
export class TimeColumn {
  private unit: Precision | undefined;
  private order: DateOrder | undefined;
  private dottedOrder: DateOrder | undefined;
  /** The first cell of each kind, as `line N has "text"`. */
  private readonly units = new Map<Precision | undefined, string>();
  private readonly orders = new Map<DateOrder | undefined, string>();
  private readonly dottedOrders = new Map<DateOrder | undefined, string>();
  private hasLocalTimes = false;

  /** `usualUnit` is that of numbers whose size suggests none. */
  constructor(
    private readonly flags: CsvFlags,
    private readonly usualUnit: Precision | undefined,
  ) {
    if (flags.timezone !== undefined && !isTimeZone(flags.timezone)) {
      throw new Error(`--timezone ${flags.timezone} is unknown: expected a name such as Europe/Paris`);
    }
  }

  /** Returns whether the text is a time at all. */
  observe(text: string, line: number): boolean {
    const spelled = this.spelling(text);
    if (spelled === undefined) return false;
    const remember = <Kind>(examples: Map<Kind, string>, kind: Kind): unknown =>
      examples.has(kind) || examples.set(kind, `line ${line} has "${text}"`);
    if (Array.isArray(spelled)) remember(this.units, epochUnitOf(Number(spelled[2])));
    else {
      const [first, second] = spelled.parts;
      this.hasLocalTimes ||= spelled.offsetSeconds === undefined;
      if (spelled.order !== undefined) return true;
      if (first > 12 !== second > 12 && !spelled.mayStartWithYear)
        remember(spelled.isDotted ? this.dottedOrders : this.orders, first > 12 ? 'dmy' : 'mdy');
      else if (spelled.mayStartWithYear || (!spelled.isDotted && first <= 12 && first !== second))
        remember(this.orders, undefined);
    }
    return true;
  }

  /** Throws where the file could mean two things. Returns the guess in words. */
  settle(): string {
    this.unit = this.flags.precision ?? this.guessUnit();
    const { dateOrder } = this.flags;
    this.order = dateOrder ?? guessOrder(this.orders);
    // A dotted date ends in its year.
    this.dottedOrder = (dateOrder === 'ymd' ? undefined : dateOrder) ?? guessOrder(this.dottedOrders);
    const words = [];
    if (this.units.size > 0 && this.unit !== undefined) words.push(`${UNIT_NAMES[this.unit]} since 1970`);
    if (this.orders.size > 0 && this.order !== undefined) words.push(ORDER_NAMES[this.order]);
    else if (this.dottedOrders.has('mdy') && this.dottedOrder === 'mdy') words.push(ORDER_NAMES.mdy);
    if (this.hasLocalTimes) words.push(this.flags.timezone ?? 'taken as UTC (see --timezone)');
    return words.join(', ');
  }

  /** The time, or what is wrong with it. */
  read(text: string): Timestamp | string {
    if (text === '') return 'it has no time';
    const spelled = this.spelling(text);
    if (spelled === undefined) {
      const isRounded = /^\d[.,]\d+e\+?\d+$/i.test(text);
      return `"${text}" ${isRounded ? 'is a time that a spreadsheet has rounded' : 'is not a time, such as 2024-01-31 23:59:00'}`;
    }
    const time = Array.isArray(spelled)
      ? fromEpoch(spelled, PRECISION_NS[this.unit ?? 'ns'])
      : resolveDate(spelled, (spelled.isDotted ? this.dottedOrder : this.order) ?? 'dmy', this.flags.timezone);
    if (typeof time === 'string') return `"${text}" ${time}`;
    return time >= MIN_TIME && time <= MAX_TIME ? time : `"${text}" is outside the years 1678 to 2262`;
  }

  /** Digits are a date, as in 20240131, only where no unit is given or usual. */
  private spelling(text: string): SpelledTime | RegExpExecArray | undefined {
    const epoch = EPOCH.exec(text) ?? undefined;
    const mayBeDate =
      (this.flags.precision ?? this.usualUnit) === undefined && (text.length === 8 || text.length === 14);
    return epoch === undefined || mayBeDate ? (readDate(text) ?? epoch) : epoch;
  }

  private guessUnit(): Precision | undefined {
    const units = [...this.units.keys()].filter((unit) => unit !== undefined);
    if (this.usualUnit !== undefined && (units.length !== 1 || this.units.size > 1)) return this.usualUnit;
    if (units.length === 1 || this.units.size === 0) return units.at(0);
    const examples = [...this.units.values()].slice(0, 2).join(' and ');
    throw new Error(
      `the unit of its times is unclear, as ${examples}: give --precision s, ms, us or ns, or have the spreadsheet show dates`,
    );
  }
}

function guessOrder(seen: ReadonlyMap<DateOrder | undefined, string>): DateOrder | undefined {
  const orders = [...seen.keys()].filter((order) => order !== undefined);
  if (orders.length === 1 || seen.size === 0) return orders.at(0);
  const examples = (orders.length === 0 ? [undefined] : orders).map((order) => seen.get(order));
  throw new Error(
    `the order of day and month is unclear, as ${examples.join(' and ')}: give --date-order dmy, mdy or ymd`,
  );
}

function fromEpoch([, sign, whole, fraction = '']: RegExpExecArray, unitNs: bigint): Timestamp {
  const size = (BigInt(whole + fraction) * unitNs) / 10n ** BigInt(fraction.length);
  return sign === '-' ? -size : size;
}
