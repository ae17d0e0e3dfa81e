import { expect, test } from 'vitest';
import { CURSOR_BYTES, type Hint, LABEL_BYTES, sizeOfHint } from '../../../../node/replication/handoff/hint-format.ts';
import { HintQueue } from '../../../../node/replication/handoff/queue.ts';
import type { Parcel } from '../../../../node/replication/handoff/segment.ts';
import { Supervisor } from '../../../../shared/actor/supervisor.ts';
import { BATCH_FORMAT } from '../../../../shared/batch/codec.ts';
import { encodeFrame } from '../../../../shared/bytes/frame.ts';
import { writeFileAtomically } from '../../../../shared/host/atomic-file.ts';
import { testHost } from '../../../support/host.ts';
import { MemoryDisk } from '../../../support/memory-disk.ts';
import { SeededRandom } from '../../../support/seeded-random.ts';

const DIRECTORY = '/hh/2/7';
const FIRST_SEGMENT = `${DIRECTORY}/0000000001.hints`;

/** `rows` names the hint. */
function hintOf(rows: number, bytes = 100): Hint {
  const frame = encodeFrame({ ...BATCH_FORMAT, compress: false }, new Uint8Array(bytes).fill(rows));
  return { queuedAtMicros: 1000 + rows, rows, frame };
}

const HINT_BYTES = sizeOfHint(hintOf(1));

async function open(disk: MemoryDisk): Promise<HintQueue> {
  const supervisor = new Supervisor(testHost({ disk }));
  const exists = (await disk.stat(DIRECTORY)) !== undefined;
  return exists ? HintQueue.load(disk, supervisor, DIRECTORY) : new HintQueue(disk, supervisor, DIRECTORY);
}

async function filled(disk: MemoryDisk, count: number, bytes?: number): Promise<HintQueue> {
  const queue = await open(disk);
  for (let rows = 1; rows <= count; rows++) await queue.append(hintOf(rows, bytes));
  return queue;
}

async function contents(queue: HintQueue, maxBytes = 1000): Promise<(number | 'damage')[]> {
  const found: (number | 'damage')[] = [];
  for (let parcel = await queue.read(maxBytes); parcel; parcel = await queue.read(maxBytes, parcel)) {
    found.push(...(parcel.damage ? ['damage' as const] : parcel.hints.map((hint) => hint.rows)));
  }
  return found;
}

async function removeFirst(queue: HintQueue, maxBytes: number): Promise<Parcel | undefined> {
  const parcel = await queue.read(maxBytes);
  if (parcel) await queue.remove(parcel);
  return parcel;
}

test.each([1, LABEL_BYTES, HINT_BYTES, HINT_BYTES + 1, 1e6])(
  'hints come back in order, %i bytes at a time',
  async (size) => {
    expect(await contents(await filled(new MemoryDisk(), 4), size)).toEqual([1, 2, 3, 4]);
  },
);

test('hints that arrive together share an fsync', async () => {
  const disk = new MemoryDisk();
  const queue = await filled(disk, 1);
  const operations: string[] = [];
  disk.beforeChange = (operation) => void operations.push(operation);
  await Promise.all(Array.from({ length: 50 }, () => queue.append(hintOf(2))));
  expect(operations.filter((operation) => operation === 'sync').length).toBeLessThanOrEqual(2);
});

test('a restart goes on where delivery stopped, and knows the bytes that are left', async () => {
  const disk = new MemoryDisk();
  await removeFirst(await filled(disk, 3), HINT_BYTES);
  const queue = await open(disk.restart('none'));
  expect(queue.queueBytes).toBe(2 * HINT_BYTES);
  await queue.append(hintOf(4));
  expect(await contents(queue)).toEqual([2, 3, 4]);
});

test('segments are deleted as they are delivered, and the directory with the last', async () => {
  const disk = new MemoryDisk();
  const queue = await filled(disk, 3, 6 << 20);
  expect(queue.segmentCount).toBe(2);
  await removeFirst(queue, 1);
  await removeFirst(queue, 1);
  expect(await disk.list(DIRECTORY)).toEqual(['0000000002.hints']);
  await removeFirst(queue, 1);
  await queue.trim();
  expect(await disk.stat(DIRECTORY)).toBeUndefined();
  expect(queue.diskBytes).toBe(0);
});

const flip = (offset: number) => (bytes: Uint8Array) => bytes.map((byte, i) => (i === offset ? byte ^ 0x10 : byte));
const SECOND = CURSOR_BYTES + HINT_BYTES;

test.each([
  ['a flipped bit in the cursor', flip(17), [1, 2, 3]],
  ["a flipped bit in a label's marker", flip(SECOND), [1, 'damage', 3]],
  ["a flipped bit in a label's length", flip(SECOND + 8), [1, 'damage', 3]],
  ["a flipped bit in a hint's size", flip(SECOND + LABEL_BYTES - 2), [1, 'damage', 3]],
  ['a flipped bit in a batch', flip(SECOND + LABEL_BYTES + 50), [1, 'damage', 3]],
  ['a cut inside a label', (bytes: Uint8Array) => bytes.subarray(0, SECOND + 5), [1, 'damage']],
  ['a cut inside a batch', (bytes: Uint8Array) => bytes.subarray(0, -1), [1, 2, 'damage']],
  ['zeros at the end', (bytes: Uint8Array) => Buffer.concat([bytes, Buffer.alloc(500)]), [1, 2, 3, 'damage']],
  ['an empty file', () => new Uint8Array(), []],
])('%s costs only the hint that it hits', async (_, damage, expected) => {
  const disk = new MemoryDisk();
  await filled(disk, 3);
  await writeFileAtomically(disk, FIRST_SEGMENT, damage(await disk.readFile(FIRST_SEGMENT)));
  expect(await contents(await open(disk))).toEqual(expected);
});

test('a segment that vanishes is reported as damage', async () => {
  const disk = new MemoryDisk();
  const queue = await filled(disk, 2);
  await disk.remove(FIRST_SEGMENT);
  expect(await contents(queue)).toEqual(['damage']);
});

test('a segment that can never be read is given up after a few tries', async () => {
  const disk = new MemoryDisk();
  const queue = await filled(disk, 2);
  disk.crash();
  for (let tries = 1; tries < 5; tries++) await expect(queue.read(1000)).rejects.toThrow('EIO');
  expect(await contents(queue)).toEqual(['damage']);
});

test.each(['write', 'sync'] as const)(
  'a failed %s is not acknowledged, and spoils no other hint',
  async (operation) => {
    const disk = new MemoryDisk();
    const queue = await filled(disk, 1);
    disk.failAt(operation, 1, 'ENOSPC');
    await expect(queue.append(hintOf(2))).rejects.toThrow('ENOSPC');
    await queue.append(hintOf(3));
    expect(await contents(queue)).toEqual([1, 3]);
    expect(await contents(await open(disk.restart('none')))).toEqual([1, 3]);
  },
);

test('a crash at any step loses no hint that was queued and not removed', async () => {
  for (let step = 1, hasCrashed = true; hasCrashed; step++) {
    for (let seed = 1; seed <= 5; seed++) {
      const disk = new MemoryDisk(new SeededRandom(seed));
      const owed = new Set<number>();
      const queue = await open(disk);
      disk.crashAt('any', step);
      const script = async (): Promise<void> => {
        for (let rows = 1; rows <= 6; rows++) {
          await queue.append(hintOf(rows));
          owed.add(rows);
          for (let left = rows % 3 === 0 ? rows / 3 + 2 : 0; left > 0; left--) {
            for (const hint of (await queue.read(1))?.hints ?? []) owed.delete(hint.rows);
            await removeFirst(queue, 1);
          }
          await queue.trim();
        }
      };
      await script().catch(() => undefined);
      hasCrashed = disk.isCrashed;
      expect(await contents(await open(disk.restart()))).toEqual(expect.arrayContaining([...owed]));
    }
  }
});
