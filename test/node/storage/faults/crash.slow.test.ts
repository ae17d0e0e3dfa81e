import { isDeepStrictEqual } from 'node:util';
import { describe, expect, it } from 'vitest';
import { ALL_SERIES } from '../../../../shared/series/filter.ts';
import { ALL_TIME } from '../../../../shared/time/range.ts';
import { compareVersions } from '../../../../shared/version.ts';
import { Model } from '../model.ts';
import { DIRECTORY, point, TestStore } from '../support.ts';

const SETTLING_MS = 5000;
const HOST_A = { kind: 'oneOf', key: 'host', values: ['a'], negated: false };

/** Drives shard 1, and remembers what was promised. Each write overwrites half of the one before. */
class History {
  readonly events = [];

  constructor(readonly test) {}

  async write() {
    const round = this.events.length;
    const points = ['a', 'b'].flatMap((host) =>
      Array.from({ length: 40 }, (_, i) => point(`cpu,host=${host}`, 20 * round + i, { v: Math.sqrt(round + i) })),
    );
    const event = { points, version: this.test.nextVersion(), isAcknowledged: false };
    this.events.push(event);
    await this.test.send(points, { version: event.version });
    event.isAcknowledged = true;
  }

  flush() {
    return this.test.shard().flush();
  }

  async addFiles(count) {
    for (let i = 0; i < count; i++) await this.write().then(() => this.flush());
  }

  delete(series, range) {
    this.events.push({ tombstone: this.test.delete(series, range), isAcknowledged: true });
  }

  async compacted() {
    while ((await this.test.store.whyNotFullyCompacted(1)) !== undefined) await this.test.process.sleep(500);
  }

  /** Every content that keeps the promises. A write that was not acknowledged is there whole or not at all. */
  allowed() {
    const choices = this.events.reduce(
      (all, event) => all.flatMap((kept) => (event.isAcknowledged ? [[...kept, event]] : [kept, [...kept, event]])),
      [[]],
    );
    return choices.map((events) => {
      const model = new Model();
      for (const { tombstone, points, version } of events) {
        if (tombstone === undefined) model.write(points, version);
        else model.delete(tombstone);
      }
      return model.columns();
    });
  }
}

const FLUSH = ['create', 'write', 'sync', 'rename', 'syncDirectory', 'remove'];
const COLD = { 'compact-full-write-cold-duration': 2000, 'compact-startup-hold-off': 0 };

/** `operations` are those that the scenario must be seen to make, so that it cannot pass by doing nothing. */
const SCENARIOS = [
  {
    name: 'commits to a new log',
    operations: ['create', 'syncDirectory', 'write', 'sync'],
    prepare: (history) => history.addFiles(1),
    act: async (history) => {
      await history.write();
      await Promise.all([history.write(), history.write(), history.write()]);
    },
  },
  {
    name: 'a first flush, with a write beside it',
    operations: ['makeDirectory', ...FLUSH],
    prepare: (history) => history.write(),
    act: (history) => Promise.all([history.flush(), history.test.process.yield().then(() => history.write())]),
  },
  {
    name: 'a flush and the level compaction that it starts',
    operations: FLUSH,
    prepare: (history) => history.addFiles(3),
    act: (history) => history.addFiles(1).then(() => history.compacted()),
    files: ['00000001-00000004.data'],
  },
  {
    name: 'a full compaction',
    settings: COLD,
    operations: FLUSH,
    prepare: (history) => history.addFiles(2),
    act: (history) => history.compacted(),
    files: ['00000001-00000002.data'],
  },
  {
    name: 'a delete that a flush applies, and a purge in place',
    settings: COLD,
    operations: FLUSH,
    prepare: (history) => history.addFiles(1).then(() => history.write()),
    act: async (history) => {
      history.delete(HOST_A, { start: 10n, end: 50n });
      await history.flush();
      await history.compacted();
    },
    files: ['00000001-00000002.data'],
  },
  {
    name: 'a delete that leaves no file, and the next flush',
    operations: FLUSH,
    prepare: (history) => history.addFiles(2),
    act: async (history) => {
      history.delete(ALL_SERIES, ALL_TIME);
      await history.compacted();
      await history.addFiles(1);
    },
    files: ['00000003-00000003.data'],
  },
  {
    name: 'the recovery from an earlier crash, and a clean stop',
    operations: FLUSH,
    prepare: (history) => history.addFiles(1).then(() => history.write()),
    isCrashedFirst: true,
    act: async (history) => {
      history.delete(HOST_A, ALL_TIME);
      await history.write();
      await history.test.store.stop();
    },
  },
];

const FAULTS = [
  ['a power cut that loses all unsynced data', (disk, step) => disk.crashAt('any', step, 'all')],
  ['a power cut that tears unsynced data', (disk, step) => disk.crashAt('any', step, 'some'), { mayMark: true }],
  ['a killed process', (disk, step) => disk.crashAt('any', step, 'none')],
  ['an I/O error', (disk, step) => disk.failAt('any', step)],
];

async function prepared({ settings, prepare, isCrashedFirst }, seed) {
  const history = new History(await TestStore.start(settings, seed));
  await history.test.run(prepare(history));
  if (isCrashedFirst) await history.test.crash('all');
  return history;
}

/** Runs `act` until it ends, well or badly, or the disk has crashed. */
async function attempt(test, act) {
  let hasEnded = false;
  const end = () => {
    hasEnded = true;
  };
  act().then(end, end);
  await test.clock.runUntil(() => hasEnded || test.disk.isCrashed);
}

async function expectPromisesKept(history, where) {
  const found = await history.test.read();
  const allowed = history.allowed();
  expect(found, where).toEqual(allowed.find((columns) => isDeepStrictEqual(columns, found)) ?? allowed[0]);
  const { version } = history.events.findLast((event) => event.isAcknowledged && event.version);
  expect(compareVersions(history.test.store.highestVersion(), version), where).toBeGreaterThanOrEqual(0);
}

describe.each(SCENARIOS)('at each step of $name', (scenario) => {
  it.each(FAULTS.map(([name, inject, options = {}]) => [name, inject, options]))(
    '%s loses nothing acknowledged and revives nothing deleted',
    async (_, inject, { mayMark }) => {
      const rehearsal = await prepared(scenario, 1);
      const steps = [];
      rehearsal.test.disk.beforeChange = (operation, path) => void steps.push({ operation, path });
      await rehearsal.test.run(scenario.act(rehearsal));
      expect(steps.map((step) => step.operation)).toEqual(expect.arrayContaining(scenario.operations));
      if (scenario.files) expect(await rehearsal.test.dataFiles()).toEqual(scenario.files);

      for (const [index, { operation, path }] of [...steps, { operation: 'the end', path: '' }].entries()) {
        const where = `step ${index + 1}: ${operation} ${path}`;
        const history = await prepared(scenario, index + 1);
        const { test } = history;
        inject(test.disk, index + 1);
        await attempt(test, () => scenario.act(history));
        await test.crash('all');
        await expectPromisesKept(history, where);

        // What recovery itself did must be durable, and must leave a shard that goes on working.
        await test.run(history.write());
        await test.clock.advance(SETTLING_MS);
        await test.crash('all');
        await expectPromisesKept(history, `${where}, after a second crash`);
        await test.restart();
        await expectPromisesKept(history, `${where}, after a clean stop`);
        expect(await test.disk.list(`${DIRECTORY}/logs`), where).toEqual([]);
        expect((await test.dataFiles()).join(), where).not.toContain('.tmp');
        // A write that is torn inside a sector cannot be told from rot.
        if (!mayMark) expect(test.store.isDamaged(1), where).toBe(false);
      }
    },
  );
});

it.each(FAULTS)(
  '%s at each step of a drop leaves one that can be finished, and spares other shards',
  async (_, inject) => {
    for (let step = 1, isInterrupted = true; isInterrupted; step++) {
      const history = await prepared({ prepare: (each) => each.addFiles(2).then(() => each.write()) }, step);
      const { test } = history;
      await test.write([point('other', 1, { v: 1 })], { shard: 2 });
      test.descriptions.set(1, null);
      const changesBefore = test.disk.changes;
      inject(test.disk, step);
      await attempt(test, () => test.store.drop(1));
      isInterrupted = test.disk.changes - changesBefore >= step;
      await test.crash('all');
      if (isInterrupted && test.store.shards().includes(1)) await test.run(test.store.drop(1));
      expect(test.store.shards()).toEqual([2]);
      expect(await test.disk.list(`${DIRECTORY}/shards`)).not.toContain('1');
      expect(await test.read(2)).toEqual({ 'other v:float': [[1n, 1]] });
    }
  },
);

it('acknowledges no write of a group whose fsync fails, and shows none of them', async () => {
  const history = await prepared({ prepare: (each) => each.write() }, 1);
  const { test } = history;
  const before = await test.read();
  test.disk.beforeChange = (operation) => {
    if (operation === 'sync') throw Object.assign(new Error('EIO'), { code: 'EIO' });
  };
  const outcomes = await test.run(Promise.allSettled([history.write(), history.write(), history.write()]));
  expect(outcomes.map((outcome) => outcome.reason?.name)).toEqual(['StorageError', 'StorageError', 'StorageError']);
  expect(await test.read()).toEqual(before);
  await test.crash('all');
  expect(await test.read()).toEqual(before);
});
