import { deepStrictEqual } from 'node:assert';
import { ALL_SERIES } from '../../../shared/series/filter.ts';
import { ALL_TIME } from '../../../shared/time/range.ts';
import { SeededRandom } from '../../support/seeded-random.ts';
import { Model } from './model.ts';
import { point, readAll, SECOND, TestStore } from './support.ts';

const STEPS = 50;
const TIMES = 1500;

const KEYS = ['cpu,host=a', 'cpu,host=b,zone=x\\ y', 'cpu', 'mem,host=a', 'a\\,b,k\\=1=é'];
const FILTERS = [
  ALL_SERIES,
  { kind: 'oneOf', key: '', values: ['cpu'], negated: false },
  { kind: 'oneOf', key: 'host', values: ['a'], negated: false },
  { kind: 'oneOf', key: 'zone', values: [''], negated: true },
  { kind: 'matches', key: 'host', pattern: '^b?$', negated: false },
];

class Scenario {
  model = new Model();
  /** Batches that were made earlier and have yet to arrive, or to arrive again. */
  delayed = [];

  constructor(test, seed) {
    this.test = test;
    this.random = new SeededRandom(seed);
  }

  time(step) {
    return BigInt(step - TIMES / 3) * SECOND;
  }

  range() {
    const start = this.random.below(TIMES);
    return { start: this.time(start), end: this.time(start + this.random.below(TIMES / 2)) };
  }

  fields(names) {
    const values = {
      f: () => this.random.pick([this.random.below(1000) / 100, this.random.fraction(), -0]),
      i: () => BigInt(this.random.below(50)) + (this.random.below(200) === 0 ? 2n ** 62n : 0n),
      s: () => this.random.pick(['', 'ok', 'é'.repeat(this.random.below(9))]),
      b: () => this.random.below(2) === 0,
      mixed: () => this.random.pick([1.5, 2n, 'three']),
    };
    return Object.fromEntries(names.map((name) => [name, values[name]()]));
  }

  names() {
    return this.random.pick([['f', 'i'], ['f', 'i'], ['i'], ['s', 'b', 'f'], ['mixed']]);
  }

  points() {
    if (this.random.below(3) === 0) {
      const [key, names, start] = [this.random.pick(KEYS), this.names(), this.random.below(TIMES / 2)];
      return Array.from({ length: 1 + this.random.below(700) }, (_, i) =>
        point(key, this.time(start + i), this.fields(names)),
      );
    }
    const spread = this.random.pick([5, TIMES]);
    return Array.from({ length: 1 + this.random.below(30) }, () =>
      point(
        this.random.pick(KEYS),
        this.time(this.random.below(spread)) + this.random.pick([0n, 0n, 7n]),
        this.fields(this.names()),
      ),
    );
  }

  async deliver(...batches) {
    for (const { points, version } of batches) this.model.write(points, version);
    const writes = batches.map(({ points, version }) => this.test.send(points, { version, origin: 'replica' }));
    await this.test.run(Promise.all(writes));
  }

  batch() {
    return { points: this.points(), version: { ...this.test.nextVersion(), node: 1 + this.random.below(3) } };
  }

  actions = {
    write: () => this.deliver(this.batch()),
    writeTogether: () => this.deliver(...[this.batch(), this.batch(), this.batch()].reverse()),
    delay: () => this.delayed.push(this.batch()),
    backfill: () => this.delayed.length > 0 && this.deliver(this.random.pick(this.delayed)),
    repair: () => {
      const points = this.delayed
        .slice(-3)
        .flatMap(({ points, version }) => points.map((each) => ({ ...each, version })));
      return points.length > 0 && this.deliver({ points, version: this.test.nextVersion() });
    },
    delete: () =>
      this.model.delete(
        this.test.delete(this.random.pick(FILTERS), this.random.below(4) === 0 ? ALL_TIME : this.range()),
      ),
    flush: () => this.test.flush(),
    startFlush: () => this.test.shard()?.flushSoon(),
    idle: () => this.test.clock.advance(this.random.pick([1000, 12_000])),
    restart: () => this.test.restart(),
    crash: () => this.test.crash(),
    check: () => this.check(),
  };

  async run() {
    const names = [...Object.keys(this.actions), 'write', 'write', 'writeTogether', 'flush', 'check'];
    for (let step = 0; step < STEPS; step++) await this.actions[this.random.pick(names)]();
    await this.check();
    await this.test.clock.advance(30_000);
    await this.check();
    deepStrictEqual(await this.test.run(this.test.store.whyNotFullyCompacted(1)), undefined);
    deepStrictEqual(this.test.store.isDamaged(1), false);
  }

  check() {
    return this.test.reading((reader) => {
      const range = this.range();
      deepStrictEqual(namesIn(reader), this.model.names());
      deepStrictEqual(readAll(reader, ALL_TIME, this.random.below(2) === 0), this.model.columns());
      deepStrictEqual(readAll(reader, range, this.random.below(2) === 0), this.model.columns(range));
    });
  }
}

function namesIn(reader) {
  return reader
    .measurements()
    .flatMap((measurement) => [
      `measurement ${measurement}`,
      ...Array.from(reader.series(measurement, ALL_SERIES), (series) => `series ${reader.seriesKey(series)}`),
      ...reader.fields(measurement).map(({ name, type }) => `field ${measurement} ${name}:${type}`),
      ...reader
        .tagKeys(measurement)
        .flatMap((key) => [
          `key ${measurement} ${key}`,
          ...Array.from(reader.tagValues(measurement, key), (value) => `tag ${measurement} ${key} ${value}`),
        ]),
    ])
    .sort();
}

/** Random writes, overwrites, backfill, deletes, flushes, compactions and restarts, checked against a plain map. */
export async function runScenario(seed) {
  const settings = {
    'cache-snapshot-memory-size': seed % 2 === 0 ? 30_000 : 1 << 25,
    'cache-snapshot-write-cold-duration': 5000,
    'compact-full-write-cold-duration': 10_000,
    'compact-startup-hold-off': 0,
    'shard-idle-close-duration': 8000,
    'block-cache-size': 32_768,
  };
  await new Scenario(await TestStore.start(settings, seed), seed).run();
}
