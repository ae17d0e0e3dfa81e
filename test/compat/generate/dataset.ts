import { DAY, HOUR, MINUTE, SECOND } from '../../../shared/time/duration.ts';
import { Dice } from './dice.ts';

export type ValueType = 'float' | 'integer' | 'string' | 'boolean';

export interface FieldModel {
  readonly name: string;
  readonly type: ValueType;
  /** No two points share a value, so a selector has only one point to choose. */
  readonly unique?: boolean;
}

export interface TagModel {
  readonly key: string;
  /** An empty value leaves the tag out. */
  readonly values: readonly string[];
}

/** What a query can read from a measurement or a subquery. */
export interface Schema {
  readonly fields: readonly FieldModel[];
  readonly tags: readonly TagModel[];
  /** Different series have points at the same time, and InfluxDB merges those in no defined order. */
  readonly tied: boolean;
}

export interface Measurement extends Schema {
  readonly name: string;
  readonly points: number;
}

/** A stretch of time that spans several shard groups. */
export interface Era {
  readonly start: bigint;
  readonly spanNs: bigint;
  readonly shardNs: bigint;
  /** Most timestamps are multiples of this, so that many fall on the edge of a window. */
  readonly stepNs: bigint;
  readonly intervals: readonly string[];
  readonly zones: readonly string[];
}

export interface Write {
  readonly policy: string;
  readonly lines: readonly string[];
}

export interface Dataset {
  readonly seed: number;
  readonly database: string;
  readonly era: Era;
  /** The statements that create the database and its policies. */
  readonly setup: string;
  /** The later writes add points and overwrite some of the earlier ones. */
  readonly earlier: readonly Write[];
  readonly later: readonly Write[];
}

export const SECOND_POLICY = 'other';

const HOST: TagModel = { key: 'host', values: ['a', 'b', 'c', ''] };
const F: FieldModel = { name: 'f', type: 'float', unique: true };
const I: FieldModel = { name: 'i', type: 'integer', unique: true };

export const CPU: Measurement = {
  name: 'cpu',
  points: 70,
  tied: false,
  tags: [HOST, { key: 'region', values: ['east', 'west', ''] }],
  fields: [
    F,
    I,
    { name: 'n', type: 'integer' },
    { name: 'd', type: 'float' },
    { name: 's', type: 'string' },
    { name: 'b', type: 'boolean' },
  ],
};

/** `dup` is a tag and a field, and `n` has another type than in `cpu`. */
export const MEM: Measurement = {
  name: 'mem',
  points: 30,
  tied: false,
  tags: [HOST, { key: 'dup', values: ['x', 'y', ''] }],
  fields: [F, { name: 'n', type: 'float' }, { name: 'dup', type: 'integer' }],
};

/** `v` and `w` change type from one shard group to the next. */
export const MIXED: Measurement = {
  name: 'mixed',
  points: 24,
  tied: false,
  tags: [{ key: 'host', values: ['a', 'b'] }],
  fields: [I, { name: 'v', type: 'float' }, { name: 'w', type: 'integer' }],
};

/** Every host reports at the same times, as under Telegraf. */
export const GRID: Measurement = {
  name: 'grid',
  points: 12,
  tied: true,
  tags: [{ key: 'host', values: ['a', 'b', 'c'] }],
  fields: [F, I, { name: 'n', type: 'integer' }],
};

export const ODD: Measurement = {
  name: 'odd näme,1',
  points: 14,
  tied: false,
  tags: [{ key: 'tag key', values: ['a b', 'x=y,z', "it's", '日本', '<&>', 'Z'] }],
  fields: [
    { name: 'field "1"', type: 'float', unique: true },
    { name: 'select', type: 'integer' },
    { name: '__proto__', type: 'string' },
  ],
};

export const MEASUREMENTS: readonly Measurement[] = [CPU, MEM, MIXED, GRID, ODD];

export const STRINGS: readonly string[] = ['', 'ok', 'warn', 'Error', 'a "b"', 'é\\', '10'];

const SHIFTING_TYPES: ReadonlyMap<string, readonly ValueType[]> = new Map([
  ['v', ['integer', 'float', 'integer', 'float', 'string']],
  ['w', ['integer', 'string', 'boolean', 'integer', 'integer']],
]);

const HOURS = {
  spanNs: 4n * HOUR,
  shardNs: HOUR,
  stepNs: 30n * SECOND,
  intervals: ['10m', '17m', '30m', '1h', '90m', '1d'],
};
const DAYS = {
  spanNs: 4n * DAY,
  shardNs: DAY,
  stepNs: 15n * MINUTE,
  intervals: ['1h', '2h', '5h', '12h', '1d', '1d', '1w'],
};

const ERAS: readonly Era[] = [
  { ...HOURS, start: at('2023-11-14T22:00:00Z'), zones: ['UTC', 'Asia/Kolkata', 'America/Los_Angeles'] },
  { ...DAYS, start: at('2021-03-12T00:00:00Z'), zones: ['America/New_York', 'America/St_Johns'] },
  { ...HOURS, start: at('1969-12-31T22:00:00Z'), zones: ['Europe/London', 'America/Chicago'] },
  { ...DAYS, start: at('2021-10-29T00:00:00Z'), zones: ['Europe/Berlin', 'Europe/London'] },
  { ...HOURS, start: at('2021-11-07T04:00:00Z'), zones: ['America/New_York', 'America/Chicago'] },
];

function at(text: string): bigint {
  return BigInt(Date.parse(text)) * 1_000_000n;
}

export function generateDataset(seed: number): Dataset {
  const era = ERAS[seed % ERAS.length];
  const maker = new PointMaker(new Dice(seed), era);
  const database = `data${seed}`;
  // On three nodes, one or two replicas make three shards in a group.
  const layout = `REPLICATION ${1 + (seed % 2)} SHARD DURATION ${era.shardNs / HOUR}h`;
  const points = maker.dice.shuffled(MEASUREMENTS.flatMap((measurement) => maker.points(measurement)));
  const earlier = points.slice(0, points.length / 2);
  const overwrites = earlier.filter(() => maker.dice.chance(0.15));
  const second = maker.points({ ...CPU, points: 12 });
  const lines = (some: readonly Point[]): string[] => some.map((point) => maker.line(point));
  return {
    seed,
    database,
    era,
    setup: `CREATE DATABASE ${database} WITH ${layout} NAME autogen; CREATE RETENTION POLICY ${SECOND_POLICY} ON ${database} DURATION INF ${layout}`,
    earlier: [{ policy: 'autogen', lines: lines(earlier) }],
    later: [
      { policy: 'autogen', lines: lines([...points.slice(earlier.length), ...overwrites]) },
      { policy: SECOND_POLICY, lines: lines(second) },
    ],
  };
}

/** A write for each shard group, in the order of their first lines. */
export function splitByShardGroup({ policy, lines }: Write, era: Era): Write[] {
  const groups = new Map<bigint, string[]>();
  for (const line of lines) {
    const group = (BigInt(line.slice(line.lastIndexOf(' ') + 1)) - era.start) / era.shardNs;
    groups.set(group, [...(groups.get(group) ?? []), line]);
  }
  return Array.from(groups.values(), (some) => ({ policy, lines: some }));
}

interface Point {
  readonly measurement: Measurement;
  readonly key: string;
  readonly time: bigint;
}

class PointMaker {
  private readonly times: bigint[];
  private readonly uniqueValues: number[];

  constructor(
    readonly dice: Dice,
    private readonly era: Era,
  ) {
    const steps = Array.from({ length: Number(era.spanNs / era.stepNs) }, (_, step) => step);
    // A silent stretch gives `fill` whole windows to work on.
    const gapStart = dice.between(0, steps.length);
    const used = steps.filter((step) => step < gapStart || step > gapStart + steps.length / 6);
    this.times = dice.shuffled(used).map((step) => era.start + BigInt(step) * era.stepNs);
    this.uniqueValues = dice.shuffled(Array.from({ length: 800 }, (_, index) => index - 200));
  }

  points(measurement: Measurement): Point[] {
    return this.times.splice(0, measurement.points).flatMap((step) => {
      const time = step + (this.dice.chance(0.15) ? BigInt(this.dice.pick([1, 1000, 5e8, 123456789])) : 0n);
      const tagSets = measurement.tied
        ? measurement.tags[0].values.map((value) => [value])
        : [measurement.tags.map((tag) => this.dice.pick(tag.values))];
      return tagSets.map((values) => ({ measurement, key: seriesKey(measurement, values), time }));
    });
  }

  line({ measurement, key, time }: Point): string {
    const chosen = measurement.fields.filter(() => this.dice.chance(0.75));
    const fields = (chosen.length > 0 ? chosen : [measurement.fields[0]]).map(
      (field) => `${field.name.replace(/[, ="]/g, '\\$&')}=${this.value(field, time)}`,
    );
    return `${key} ${fields.join(',')} ${time}`;
  }

  private value(field: FieldModel, time: bigint): string {
    const { dice, era } = this;
    const type = SHIFTING_TYPES.get(field.name)?.[Number((time - era.start) / era.shardNs)] ?? field.type;
    if (type === 'string') return `"${dice.pick(STRINGS).replace(/["\\]/g, '\\$&')}"`;
    if (type === 'boolean') return dice.pick(['true', 'false']);
    if (field.name === 'select') return `${BigInt(dice.between(-3, 3)) * 2n ** 55n + BigInt(dice.between(0, 9))}i`;
    if (field.name === 'd') return String(dice.between(-50, 1000) / 10 ** dice.between(1, 3));
    const whole = field.unique ? this.uniqueValues.pop() : dice.between(-2, 5);
    // Quarters add up exactly in any order.
    return type === 'integer' ? `${whole}i` : String(Number(whole) / 4);
  }
}

function seriesKey({ name, tags }: Measurement, values: readonly string[]): string {
  const escaped = (text: string): string => text.replace(/[, =]/g, '\\$&');
  const pairs = tags.flatMap(({ key }, index) => (values[index] ? [`${escaped(key)}=${escaped(values[index])}`] : []));
  return [escaped(name), ...pairs].join(',');
}
