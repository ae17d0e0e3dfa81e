import { describe, expect, it } from 'vitest';
import { PAGE_BYTES } from '../../../../node/storage/file/format.ts';
import { writeFileAtomically } from '../../../../shared/host/atomic-file.ts';
import { cut, flip, fromTheFuture, near } from '../../../support/damage.ts';
import { DIRECTORY, noise, point, TestStore } from '../support.ts';

const LOG = `${DIRECTORY}/logs/1-00000001.log`;
const DATA_FILE = `${DIRECTORY}/shards/1/00000001-00000001.data`;
const STATE = `${DIRECTORY}/state`;
const QUARANTINE = `${DIRECTORY}/quarantine`;

/** Cuts the power, spoils the file, and returns its new bytes as text. The store is left for the caller to open. */
async function spoil(test, path, damage) {
  test.process.crash();
  test.disk = test.disk.restart('none');
  const bytes = damage(Buffer.from(await test.disk.readFile(path)));
  await writeFileAtomically(test.disk, path, bytes);
  return bytes.toString('base64');
}

async function quarantined(test) {
  const names = await test.disk.list(QUARANTINE);
  const files = await Promise.all(names.map((name) => test.disk.readFile(`${QUARANTINE}/${name}`)));
  return files.map((bytes) => Buffer.from(bytes).toString('base64'));
}

async function everyFile(disk, path = DIRECTORY) {
  if (!(await disk.stat(path)).isDirectory) return [[path, await disk.readFile(path)]];
  return (await Promise.all((await disk.list(path)).map((name) => everyFile(disk, `${path}/${name}`)))).flat();
}

const timesOf = async (test) => ((await test.read())['cpu v:float'] ?? []).map(([time]) => Number(time));

async function withThreeCommits() {
  const test = await TestStore.start();
  for (const time of [1, 2, 3]) await test.write([point('cpu', time, { v: time + 0.1 })]);
  return test;
}

describe('a log of three commits', () => {
  it.each([
    ['a flipped bit in the first header’s marker', flip(0), [2, 3], 'marked'],
    ['a flipped bit in the second header’s version', near('TMWL', 1, 4, flip), [1, 3], 'marked'],
    ['a flipped bit in the second header’s length', near('TMWL', 1, 9, flip), [1, 3], 'marked'],
    ['a flipped bit in the last header', near('TMWL', 2, 17, flip), [1, 2], 'marked'],
    ['a flipped bit in the second batch', near('TMBA', 1, 30, flip), [1, 3], 'marked'],
    ['a flipped bit in the last batch’s length', near('TMBA', 2, 9, flip), [1, 2], 'marked'],
    ['a flipped bit in the last byte', flip(-1), [1, 2], 'marked'],
    ['a cut inside the last batch', cut(-1), [1, 2], 'taken for a crash'],
    ['a cut inside the second header', near('TMWL', 1, 7, cut), [1], 'taken for a crash'],
    ['a cut between commits', near('TMWL', 2, 0, cut), [1, 2], 'taken for a crash'],
    ['a cut to nothing', cut(0), [], 'taken for a crash'],
    ['zeros at the end', (bytes) => Buffer.concat([bytes, Buffer.alloc(4096)]), [1, 2, 3], 'taken for a crash'],
  ])('with %s', async (_, damage, survivors, verdict) => {
    const test = await withThreeCommits();
    const spoilt = await spoil(test, LOG, damage);
    await test.open();
    expect(test.store.isDamaged(1)).toBe(verdict === 'marked');
    expect(await timesOf(test)).toEqual(survivors);
    await test.write([point('cpu', 4, { v: 4 })]);
    await test.restart();
    expect(await timesOf(test)).toEqual([...survivors, 4]);
    expect(test.store.isDamaged(1)).toBe(verdict === 'marked');
    expect(await quarantined(test)).toEqual(verdict === 'marked' ? [spoilt] : []);
  });

  it('loses one commit, and says so, whichever byte has a flipped bit', async () => {
    const { length } = await (await withThreeCommits()).disk.readFile(LOG);
    for (let offset = 0; offset < length; offset++) {
      const test = await withThreeCommits();
      await spoil(test, LOG, flip(offset));
      await test.open();
      expect([offset, (await timesOf(test)).length, test.store.isDamaged(1)]).toEqual([offset, 2, true]);
    }
  });
});

describe('a data file of several pages, beside a sound file and a log', () => {
  const swapPages = (bytes) => {
    const page = (number) => bytes.subarray(number * PAGE_BYTES, (number + 1) * PAGE_BYTES);
    return Buffer.concat([page(0), page(2), page(1), bytes.subarray(3 * PAGE_BYTES)]);
  };

  it.each([
    ['a flipped bit in the header’s marker', flip(0), 'opening'],
    ['a flipped bit in the header’s version', flip(4), 'opening'],
    ['a flipped bit in a block', flip(PAGE_BYTES + 100), 'reading'],
    ['a flipped bit in a page’s checksum', flip(PAGE_BYTES - 1), 'reading'],
    ['a flipped bit in the series keys', near('TMSG', 0, 18, flip), 'opening'],
    ['a flipped bit in the footer', near('TMFT', 0, 20, flip), 'opening'],
    ['a flipped bit in the footer’s length', flip(-6), 'opening'],
    ['two pages swapped', swapPages, 'reading'],
    ['a page of zeros', (bytes) => Buffer.from(bytes).fill(0, PAGE_BYTES, 2 * PAGE_BYTES), 'reading'],
    ['a cut of one byte', cut(-1), 'opening'],
    ['a cut between pages', cut(2 * PAGE_BYTES), 'opening'],
    ['a cut just inside a page', cut(2 * PAGE_BYTES + 2), 'opening'],
    ['a cut after the header', cut(16), 'opening'],
    ['a cut inside the header', cut(3), 'opening'],
    ['a cut to nothing', cut(0), 'opening'],
    ['zeros at the end', (bytes) => Buffer.concat([bytes, Buffer.alloc(100)]), 'opening'],
  ])('with %s is quarantined, and the rest survives', async (_, damage, foundBy) => {
    const test = await TestStore.start();
    for (const points of [noise(10_000), [point('cpu', 1, { v: 1 })]]) {
      await test.write(points);
      await test.flush();
    }
    await test.write([point('cpu', 2, { v: 2 })]);
    const spoilt = await spoil(test, DATA_FILE, damage);
    await test.open();
    if (foundBy === 'reading') await expect(test.read()).rejects.toThrow('shard 1 has a damaged file');
    const rest = {
      'cpu v:float': [
        [1n, 1],
        [2n, 2],
      ],
    };
    expect(await test.read()).toEqual(rest);
    await test.crash('all');
    expect(await test.read()).toEqual(rest);
    expect(test.store.isDamaged(1)).toBe(true);
    expect(await quarantined(test)).toEqual([spoilt]);
  });
});

it('a crash at any step of a quarantine keeps the file, and never loses data without the mark', async () => {
  for (let step = 1, hasCrashed = true; hasCrashed; step++) {
    const test = await withThreeCommits();
    await test.restart();
    // Or the power cut would bring the flushed log back.
    await test.disk.syncDirectory(`${DIRECTORY}/logs`);
    const spoilt = await spoil(test, DATA_FILE, flip(-10));
    await test.open();
    test.disk.crashAt('any', step);
    await test.read().catch(() => undefined);
    hasCrashed = test.disk.isCrashed;
    await test.crash('all');
    expect(await test.read()).toEqual({});
    expect(test.store.isDamaged(1)).toBe(true);
    expect(await quarantined(test)).toEqual([spoilt]);
  }
});

describe('the store’s state', () => {
  it.each([
    ['a flipped bit in its version', flip(4)],
    ['a flipped bit in its payload', flip(-2)],
    ['a cut of one byte', cut(-1)],
    ['a cut to nothing', cut(0)],
  ])('with %s is rebuilt, and everything survives', async (_, damage) => {
    const test = await withThreeCommits();
    const highest = test.store.highestVersion();
    await test.restart();
    const spoilt = await spoil(test, STATE, damage);
    await test.open();
    expect(await timesOf(test)).toEqual([1, 2, 3]);
    expect(test.store.highestVersion()).toEqual(highest);
    expect(await quarantined(test)).toEqual([spoilt]);
  });
});

it('a damage mark counts whatever is in it', async () => {
  const test = await withThreeCommits();
  await spoil(test, LOG, flip(0));
  await test.open();
  await test.flush();
  await spoil(test, `${DIRECTORY}/damaged/1`, () => Buffer.from('noise'));
  await test.open();
  expect(test.store.isDamaged(1)).toBe(true);
});

describe('a newer format', () => {
  it.each([
    ['state', STATE, fromTheFuture()],
    ['commit header', LOG, near('TMWL', 1, 0, fromTheFuture)],
    ['batch', LOG, near('TMBA', 2, 0, fromTheFuture)],
  ])('of the %s stops start-up with nothing changed', async (_, path, damage) => {
    const test = await withThreeCommits();
    await spoil(test, path, damage);
    const before = await everyFile(test.disk);
    await expect(test.open()).rejects.toThrow('has format version 2');
    expect(await everyFile(test.disk)).toEqual(before);
  });

  it('of a data file fails its shard, and is not taken for damage', async () => {
    const test = await withThreeCommits();
    await test.restart();
    await spoil(test, DATA_FILE, fromTheFuture());
    const before = await everyFile(test.disk);
    await test.open();
    await expect(test.read()).rejects.toThrow('has format version 2');
    await test.clock.advance(10_000);
    expect(await everyFile(test.disk)).toEqual(before);
  });
});
