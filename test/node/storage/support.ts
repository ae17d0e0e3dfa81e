import { openStore } from '../../../node/storage/open.ts';
import { storageSettings } from '../../../node/storage/settings.ts';
import { encodeBatch } from '../../../shared/batch/codec.ts';
import { defaultsOf } from '../../../shared/config/fields.ts';
import { ALL_SERIES } from '../../../shared/series/filter.ts';
import { parseSeriesKey } from '../../../shared/series/key.ts';
import { ALL_TIME } from '../../../shared/time/range.ts';
import { testHost } from '../../support/host.ts';
import { MemoryDisk } from '../../support/memory-disk.ts';
import { batchOf } from '../../support/points.ts';
import { SeededRandom } from '../../support/seeded-random.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

export const DIRECTORY = '/data';
export const SECOND = 1_000_000_000n;

const TYPE_OF = { number: 'float', bigint: 'integer', string: 'string', boolean: 'boolean' };

/** `point('cpu,host=a', 10, {usage: 1.5})`: a field's type follows from its value's. */
export function point(key, time, fields, version) {
  const typed = Object.entries(fields).map(([name, value]) => ({ name, type: TYPE_OF[typeof value], value }));
  return { ...parseSeriesKey(key), time: BigInt(time), fields: typed, version };
}

/** Points of one series at consecutive nanoseconds, whose values do not compress. */
export function noise(count, from = 0) {
  const random = new SeededRandom(from + 1);
  const template = point('noise', 0, {});
  return Array.from({ length: count }, (_, i) => ({
    ...template,
    time: BigInt(from + i),
    fields: [{ name: 'v', type: 'float', value: Math.sqrt(random.fraction()) }],
  }));
}

/** A store on a virtual clock and a disk in memory, with the metadata that it needs. Its shards are in database 1. */
export class TestStore {
  clock = new VirtualClock();
  tombstones = [];
  /** Overrides parts of a shard's description; `null` makes it unknown. */
  descriptions = new Map();
  evicted = [];
  micros = this.clock.wallMicros();

  static async start(settings = {}, seed = 1) {
    const test = new TestStore();
    test.settings = { ...defaultsOf(storageSettings), ...settings };
    test.random = new SeededRandom(seed);
    test.disk = new MemoryDisk(test.random);
    await test.open();
    return test;
  }

  async open() {
    this.process = this.clock.forProcess();
    this.host = testHost({ clock: this.process, disk: this.disk, random: this.random });
    const catalog = {
      describe: (shard) =>
        this.descriptions.get(shard) === null
          ? undefined
          : { database: 1, databaseName: 'db', policyName: 'rp', range: ALL_TIME, ...this.descriptions.get(shard) },
      tombstones: () => this.tombstones,
    };
    const evict = async (shard) => {
      this.evicted.push(shard);
      await this.store.drop(shard);
    };
    this.store = await this.run(openStore(this.host, this.settings, { directory: DIRECTORY, catalog, evict }));
  }

  run(work) {
    return this.clock.run(work);
  }

  nextVersion() {
    this.micros = Math.max(this.micros + 10, this.clock.wallMicros());
    return { micros: this.micros, node: 1 };
  }

  /** Does not let time pass. */
  send(points, { shard = 1, origin = 'client', version = this.nextVersion() } = {}) {
    const batch = batchOf(points, version);
    return this.store.write(shard, batch, encodeBatch(batch), origin);
  }

  write(points, options) {
    return this.run(this.send(points, options));
  }

  delete(series = ALL_SERIES, range = ALL_TIME, version = this.nextVersion()) {
    const tombstone = { id: this.tombstones.length + 1, version, series, range };
    this.tombstones = [...this.tombstones, tombstone];
    this.store.refreshTombstones();
    return tombstone;
  }

  shard(shard = 1) {
    return this.store.table.shards.get(shard);
  }

  async flush(shard = 1) {
    await this.run(this.shard(shard)?.flush() ?? Promise.resolve());
  }

  async restart() {
    await this.run(this.store.stop());
    await this.open();
  }

  /** Loses power, and with it `loss` of what was not synced. */
  async crash(loss = 'some') {
    this.process.crash();
    this.disk = this.disk.restart(loss);
    await this.open();
  }

  async reading(use, shard = 1) {
    const reader = await this.run(this.store.reader(shard));
    try {
      return await use(reader);
    } finally {
      reader.close();
    }
  }

  read(shard = 1) {
    return this.reading((reader) => readAll(reader), shard);
  }

  dataFiles(shard = 1) {
    return this.disk.list(`${DIRECTORY}/shards/${shard}`);
  }

  statistic(name, id) {
    return this.host.stats
      .snapshot()
      .find((each) => each.name === name && (id === undefined || each.tags.id === `${id}`))?.values;
  }
}

/** Every column that has points, as `{'cpu,host=a usage:float': [[time, value], …]}`. Integers are bigints. */
export function readAll(reader, range = ALL_TIME, descending = false) {
  const columns = {};
  for (const measurement of reader.measurements()) {
    for (const series of reader.series(measurement, ALL_SERIES)) {
      for (const field of reader.fields(measurement)) {
        const points = readPoints(reader.blocks(series, field, range, descending), field.type, descending);
        if (points.length > 0) columns[`${reader.seriesKey(series)} ${field.name}:${field.type}`] = points;
      }
    }
  }
  return columns;
}

export function blocksOf(cursor) {
  const blocks = [];
  for (let block = cursor.next(); block !== undefined; block = cursor.next()) blocks.push(block);
  return blocks;
}

function readPoints(cursor, type, descending) {
  const blocks = blocksOf(cursor);
  if (descending) blocks.reverse();
  return blocks.flatMap((block) => {
    const [times, values] = [block.times(), block.values()];
    if (block.count !== times.length || block.firstTime !== times[0] || block.lastTime !== times.at(-1)) {
      throw new Error('a block disagrees with its own times');
    }
    return Array.from(times, (time, i) => [
      time,
      type === 'integer' || type === 'unsigned' ? BigInt(values[i]) : values[i],
    ]);
  });
}
