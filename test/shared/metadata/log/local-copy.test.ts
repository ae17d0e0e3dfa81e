import { describe, expect, test } from 'vitest';
import { encodeFrame } from '../../../../shared/bytes/frame.ts';
import { writeFileAtomically } from '../../../../shared/host/atomic-file.ts';
import type { Command } from '../../../../shared/metadata/commands.ts';
import { LocalCopy, SNAPSHOT_AFTER_ENTRIES } from '../../../../shared/metadata/log/local-copy.ts';
import { positionOf } from '../../../../shared/metadata/log/position.ts';
import { createEntry, ENTRY_FORMAT } from '../../../../shared/metadata/log/records.ts';
import { MAX_TIME, MIN_TIME } from '../../../../shared/time/range.ts';
import { testHost } from '../../../support/host.ts';
import { MemoryDisk } from '../../../support/memory-disk.ts';
import { SeededRandom } from '../../../support/seeded-random.ts';
import { createDatabase, stateWithDatabase, withGroups } from '../support.ts';

async function open(disk: MemoryDisk): Promise<LocalCopy> {
  await disk.makeDirectory('/meta');
  return LocalCopy.open(testHost({ disk }), '/meta');
}

function add(copy: LocalCopy, command: Command = createDatabase(`db${copy.head.state.index}`)): Promise<void> {
  return copy.append([createEntry(copy.head, 'nonce', [{ id: `id${copy.head.state.index}`, command }])]);
}

async function copyOf(entries: number, disk = new MemoryDisk()): Promise<LocalCopy> {
  const copy = await open(disk);
  while (copy.head.state.index < entries) await add(copy);
  return copy;
}

test('a snapshot keeps every value exactly', async () => {
  const disk = new MemoryDisk();
  const snapshot = { state: withGroups(stateWithDatabase(3), MIN_TIME, 0n, MAX_TIME), hash: 'h' };
  await (await open(disk)).install(snapshot);
  expect((await open(disk.restart('all'))).head).toEqual(snapshot);
});

test('snapshots bound the file, and peers that are not far behind still get entries', async () => {
  const disk = new MemoryDisk();
  const copy = await copyOf(1, disk);
  const positions = [];
  for (let count = 0; count < 3 * SNAPSHOT_AFTER_ENTRIES + 10; count++) {
    positions.push(positionOf(copy.head));
    await add(copy, createDatabase('db'));
  }
  const recent = positions[positions.length - 100];
  expect(copy.entriesAfter(recent)).toHaveLength(100);
  expect(copy.entriesAfter({ ...recent, hash: 'other' })).toBe('forked');
  expect(copy.entriesAfter(positions[0])).toBe('unknown');
  expect((await disk.stat('/meta/log'))?.sizeBytes).toBeLessThan(10_000);
  expect((await open(disk.restart('all'))).head).toEqual(copy.head);
});

test('an entry that does not continue the chain is not taken', async () => {
  const [copy, other] = await Promise.all([copyOf(2), copyOf(1)]);
  await add(other, createDatabase('fork'));
  await copy.append([createEntry(other.head, 'nonce', [])]);
  expect(copy.head.state.index).toBe(2);
});

test.each(['crash', 'fail'] as const)('a %s at any disk operation loses nothing acknowledged', async (fault) => {
  for (let operation = 1; operation <= 14; operation++) {
    const disk = new MemoryDisk(new SeededRandom(operation));
    const copy = await open(disk);
    if (fault === 'crash') disk.crashAt('any', operation);
    else disk.failAt('any', operation);
    let acknowledged = 0;
    for (let count = 0; count < 6; count++)
      await add(copy).then(
        () => acknowledged++,
        () => undefined,
      );
    expect(disk.changes).toBeGreaterThanOrEqual(operation);
    expect(copy.head.state.index).toBe(acknowledged);
    const reopened = await open(disk.restart());
    expect(reopened.head.state.databases.slice(0, acknowledged)).toEqual(copy.head.state.databases);
  }
});

describe('a damaged copy of five entries', () => {
  const flip = (bytes: Buffer, offset: number): Buffer =>
    Buffer.from(bytes).fill(bytes[offset] ^ 1, offset, offset + 1);

  async function damaged(damage: (bytes: Buffer) => Buffer): Promise<MemoryDisk> {
    const disk = new MemoryDisk();
    await copyOf(5, disk);
    await writeFileAtomically(disk, '/meta/log', damage(Buffer.from(await disk.readFile('/meta/log'))));
    return disk;
  }

  test.each<[string, (bytes: Buffer) => Buffer, number, boolean]>([
    ['a torn last entry', (bytes) => bytes.subarray(0, -3), 4, false],
    ['zeros after the end', (bytes) => Buffer.concat([bytes, Buffer.alloc(64)]), 5, true],
    ['a flipped bit in the third entry', (bytes) => flip(bytes, bytes.indexOf('db2')), 2, true],
    ['a flipped bit in the snapshot', (bytes) => flip(bytes, 40), 0, true],
    ['an empty file', () => Buffer.alloc(0), 0, true],
  ])('%s', async (_, damage, survivors, isKept) => {
    const disk = await damaged(damage);
    const copy = await open(disk);
    expect(copy.head.state.index).toBe(survivors);
    expect((await disk.list('/meta')).includes('log.damaged')).toBe(isKept);
    await add(copy);
    expect((await open(disk.restart('all'))).head.state.index).toBe(survivors + 1);
  });

  test('a record of a newer format is refused, and the file left alone', async () => {
    const newer = encodeFrame({ ...ENTRY_FORMAT, version: 2 }, Uint8Array.of(1));
    const disk = await damaged((bytes) => Buffer.concat([bytes, newer]));
    const { changes } = disk;
    await expect(LocalCopy.open(testHost({ disk }), '/meta')).rejects.toThrow(
      '/meta/log: the metadata entry has format version 2',
    );
    expect(disk.changes).toBe(changes);
  });
});
