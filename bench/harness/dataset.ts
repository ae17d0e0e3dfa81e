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

export interface DatasetShape {
  readonly hosts: number;
  readonly fieldCount: number;
  /** Each value walks within 0 to 100 in normal steps of deviation 1, and is printed whole, to two places or in full. */
  readonly values: 'integer' | 'two decimals' | 'full precision';
  readonly batchRows: number;
}

/** The standard set, which runs for `STANDARD_STEPS` intervals (12 hours). */
export const STANDARD_SHAPE: DatasetShape = { hosts: 1000, fieldCount: 10, values: 'integer', batchRows: 5000 };
export const STANDARD_STEPS = (12 * 3600) / INTERVAL_SECONDS;

/** Seeded line protocol for the measurement `cpu`: a row for each host and interval, with ten tags. */
export class Dataset {
  rows = 0;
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

  get values(): number {
    return this.rows * this.shape.fieldCount;
  }

  /** Request bodies for the next `steps` intervals. */
  bodies(steps: number): Buffer[] {
    const bodies: Buffer[] = [];
    const writer = new ByteWriter(1 << 20);
    let rowsInBody = 0;
    for (const end = this.step + steps; this.step < end; this.step++) {
      const time = Buffer.from(` ${START_SECONDS + this.step * INTERVAL_SECONDS}000000000\n`);
      for (let host = 0; host < this.shape.hosts; host++) {
        this.writeRow(writer, host, time);
        if (++rowsInBody < this.shape.batchRows) continue;
        bodies.push(Buffer.from(writer.view()));
        writer.length = 0;
        rowsInBody = 0;
      }
    }
    return rowsInBody > 0 ? [...bodies, writer.view()] : bodies;
  }

  private writeRow(writer: ByteWriter, host: number, time: Buffer): void {
    const { fieldCount, values } = this.shape;
    writer.raw(this.keys[host]);
    for (let field = 0; field < fieldCount; field++) {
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
