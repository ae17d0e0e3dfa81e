import { ByteWriter } from '../../shared/bytes/writer.ts';

export const FIELDS = [
  'user',
  'system',
  'idle',
  'nice',
  'iowait',
  'irq',
  'softirq',
  'steal',
  'guest',
  'guest_nice',
].map((name) => `usage_${name}`);

/** A Tuesday, so that days of data stay within one weekly shard group. */
export const START_SECONDS = Date.UTC(2024, 0, 2) / 1000;
export const INTERVAL_SECONDS = 10;

const TAG_CARDINALITIES = {
  region: 9,
  datacenter: 27,
  rack: 100,
  os: 3,
  arch: 2,
  team: 4,
  service: 20,
  service_version: 2,
  service_environment: 3,
};

/** Each line has its tags in a new order, or a random half of the later fields, or a time from anywhere in the run. */
export type Untidiness = 'shuffled tags' | 'varying fields' | 'shuffled times';

export interface DatasetShape {
  readonly hosts: number;
  readonly fieldCount: number;
  /** Each value walks within 0 to 100 in normal steps of deviation 1, and is printed whole, to two places or in full. */
  readonly values: 'integer' | 'two decimals' | 'full precision';
  readonly batchRows: number;
  readonly untidiness?: Untidiness;
}

/** The standard set, which runs for `STANDARD_STEPS` intervals (12 hours). */
export const STANDARD_SHAPE: DatasetShape = { hosts: 1000, fieldCount: 10, values: 'integer', batchRows: 5000 };
export const STANDARD_STEPS = (12 * 3600) / INTERVAL_SECONDS;

/** Seeded line protocol for the measurement `cpu`: a row for each host and interval, with ten tags. */
export class Dataset {
  rows = 0;
  values = 0;
  /** Of the first field as printed, to check a server's answer against. */
  firstFieldSum = 0;
  private step = 0;
  private seed = 0x2545f491;
  private readonly keys: readonly Buffer[];
  private readonly levels: Float64Array;
  private readonly names: readonly Buffer[];

  constructor(readonly shape: DatasetShape) {
    this.keys = Array.from({ length: shape.hosts }, (_, host) => Buffer.from(this.keyOf(host)));
    this.levels = Float64Array.from({ length: shape.hosts * shape.fieldCount }, () => this.uniform() * 100);
    this.names = FIELDS.slice(0, shape.fieldCount).map((name, i) => Buffer.from(`${i === 0 ? ' ' : ','}${name}=`));
  }

  /** Request bodies for the next `steps` intervals. */
  bodies(steps: number): Buffer[] {
    const bodies: Buffer[] = [];
    const writer = new ByteWriter(1 << 20);
    let rowsInBody = 0;
    const times = Array.from({ length: steps }, () =>
      Buffer.from(` ${START_SECONDS + this.step++ * INTERVAL_SECONDS}000000000\n`),
    );
    const isShuffled = this.shape.untidiness === 'shuffled times';
    if (isShuffled) this.shuffle(times);
    for (let step = 0; step < steps; step++) {
      for (let host = 0; host < this.shape.hosts; host++) {
        this.writeRow(writer, host, times[isShuffled ? (step + host) % steps : step]);
        if (++rowsInBody < this.shape.batchRows) continue;
        bodies.push(Buffer.from(writer.view()));
        writer.length = 0;
        rowsInBody = 0;
      }
    }
    return rowsInBody > 0 ? [...bodies, writer.view()] : bodies;
  }

  private writeRow(writer: ByteWriter, host: number, time: Buffer): void {
    const { fieldCount, values, untidiness } = this.shape;
    writer.raw(untidiness === 'shuffled tags' ? this.shuffleTags(this.keys[host]) : this.keys[host]);
    for (let field = 0; field < fieldCount; field++) {
      if (untidiness === 'varying fields' && field > 0 && this.uniform() < 0.5) continue;
      this.values++;
      const level = this.walk(host * fieldCount + field);
      const value =
        values === 'integer' ? Math.floor(level) : values === 'two decimals' ? Math.round(level * 100) / 100 : level;
      if (field === 0) this.firstFieldSum += value;
      writer.raw(this.names[field]);
      const text = String(value);
      for (let i = 0; i < text.length; i++) writer.uint8(text.charCodeAt(i));
      if (values === 'integer') writer.uint8('i'.charCodeAt(0));
    }
    writer.raw(time);
    this.rows++;
  }

  private shuffleTags(key: Buffer): Buffer {
    const [measurement, ...tags] = key.toString().split(',');
    this.shuffle(tags);
    return Buffer.from([measurement, ...tags].join(','));
  }

  private shuffle(items: unknown[]): void {
    for (let last = items.length - 1; last > 0; last--) {
      const other = Math.floor(this.uniform() * (last + 1));
      [items[last], items[other]] = [items[other], items[last]];
    }
  }

  private walk(index: number): number {
    const normal = Math.sqrt(-2 * Math.log(1 - this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
    this.levels[index] = Math.min(100, Math.max(0, this.levels[index] + normal));
    return this.levels[index];
  }

  private keyOf(host: number): string {
    const tags = Object.entries(TAG_CARDINALITIES).map(
      ([key, cardinality]) => `${key}=${key.slice(0, 4)}-${Math.floor(this.uniform() * cardinality)}`,
    );
    return `cpu,hostname=host_${host},${tags.join(',')}`;
  }

  /** Xorshift. */
  private uniform(): number {
    this.seed ^= this.seed << 13;
    this.seed ^= this.seed >>> 17;
    this.seed ^= this.seed << 5;
    return (this.seed >>> 0) / 2 ** 32;
  }
}
