import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BackupDirectory } from '../../../cli/backup/directory.ts';
import { FileSink } from '../../../cli/backup/file-sink.ts';
import { BadFileError, decodeManifest, encodeManifest, type Manifest, sha256Of } from '../../../cli/backup/manifest.ts';
import { readMessages } from '../../../cli/backup/requests.ts';
import { encodeMessages } from '../../../coordinator/backup/messages.ts';
import { checkFile } from '../../../node/backup/file-checksum.ts';
import { PAGE_BYTES, PAGE_CONTENT_BYTES } from '../../../node/storage/file/format.ts';
import { PageWriter } from '../../../node/storage/file/page-writer.ts';
import type { Catalog } from '../../../shared/backup/catalog.ts';
import { systemDisk } from '../../../shared/host/system/disk.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { ALL_TIME } from '../../../shared/time/range.ts';
import { temporaryDirectory } from '../../support/host.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

const META = Buffer.from('{"format":1,"clusterId":"ours","databases":[],"users":[],"deletes":[]}');

function manifestOf(stamp: string, ...names: string[]): Manifest {
  const file = { sizeBytes: META.length, checksum: sha256Of(META) };
  const files = names.map((name) => ({ ...file, name, source: name }));
  const shards = [{ id: 1 as ShardId, node: 2 as NodeId, ranges: [ALL_TIME], files }];
  return {
    strategy: 'full',
    release: '1',
    meta: { ...file, name: `${stamp}.meta` },
    databases: [1],
    policies: [],
    shards,
  };
}

function cut(bytes: Uint8Array, lengths: readonly number[]): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  for (let at = 0; at < bytes.length; at += pieces[pieces.length - 1].length) {
    pieces.push(bytes.subarray(at, at + lengths[pieces.length % lengths.length]));
  }
  return pieces;
}

test('a manifest is JSON, and is refused if any byte of it is changed or lost', () => {
  const manifest = manifestOf('20260101T000000Z', '20260101T000000Z.s1.1.data');
  const bytes = encodeManifest(manifest);
  expect(JSON.parse(bytes.toString())).toMatchObject({ tidemarkBackup: 1, strategy: 'full' });
  expect(decodeManifest('m', bytes)).toEqual(manifest);
  for (let at = 0; at < bytes.length; at++) {
    const changed = Buffer.from(bytes);
    changed[at] ^= 1;
    for (const bad of [changed, bytes.subarray(0, at)]) expect(() => decodeManifest('m', bad)).toThrow(BadFileError);
  }
  const newer = Buffer.from(bytes.toString().replace(':1,', ':2,'));
  expect(() => decodeManifest('m', newer)).toThrow('m: it has format version 2, and this release reads version 1');
  const outside = encodeManifest(manifestOf('20260101T000000Z', '../20260101T000000Z.meta'));
  expect(() => decodeManifest('m', outside)).toThrow('m: shards.0.files.0.name');
});

test('pruning keeps the files that newer backups need, and all that it does not understand', async () => {
  const directory = new BackupDirectory(temporaryDirectory());
  const [first, second, killed] = ['20260101T000000Z', '20260102T000000Z', '20260103T000000Z'];
  const put = (name: string, contents: Uint8Array | string = META): void =>
    writeFileSync(directory.pathOf(name), contents);
  const shared = `${first}.s1.1.data`;
  put(`${first}.manifest`, encodeManifest(manifestOf(first, shared, `${first}.s1.2.data`)));
  put(`${second}.manifest`, 'damaged');
  for (const name of [shared, `${first}.s1.2.data`, `${first}.meta`, `${second}.meta`, 'notes.txt']) put(name);
  for (const name of [`${killed}.s1.1.data`, `${killed}.manifest.tmp`]) put(name);

  const ours: Catalog = JSON.parse(META.toString());
  expect(await directory.forget(0, { ...ours, clusterId: 'another' })).toEqual([]);
  expect(await directory.forget(0, ours)).toEqual([`${first}.manifest`]);
  await directory.sweep();
  const needed = [shared, `${second}.manifest`, `${second}.meta`, 'notes.txt'];
  expect(readdirSync(directory.path).sort()).toEqual([...needed, `${first}.meta`, `${first}.s1.2.data`].sort());
  put(`${second}.manifest`, encodeManifest(manifestOf(second, shared)));
  await directory.sweep();
  expect(readdirSync(directory.path).sort()).toEqual(needed);
  expect(await directory.nextStamp(0)).toBe('20260102T000001Z');
});

test('one backup at a time writes to a directory', async () => {
  const directory = new BackupDirectory(temporaryDirectory());
  const nested = directory.whileLocked(() => directory.whileLocked(async () => 'both'));
  await expect(nested).rejects.toThrow('another backup is writing to');
  expect(await directory.whileLocked(async () => 'alone')).toBe('alone');
  expect(readdirSync(directory.path)).toEqual([]);
});

test('a directory that is missing is told from a file', async () => {
  const path = join(temporaryDirectory(), 'backups');
  const lock = (): Promise<void> => new BackupDirectory(path).whileLocked(async () => undefined);
  await expect(lock()).rejects.toThrow(`${path} does not exist`);
  writeFileSync(path, '');
  await expect(lock()).rejects.toThrow(`${path} is not a directory`);
});

test('a data file is checked page by page, in whatever pieces it arrives', async () => {
  const [source, copy] = ['source', 'copy'].map((name) => join(temporaryDirectory(), name));
  const file = await systemDisk.open(source, 'create');
  const pages = new PageWriter(file);
  pages.pending.raw(Uint8Array.from({ length: 2 * PAGE_CONTENT_BYTES + 100 }, (_, index) => index * 7));
  await pages.finish().finally(() => file.close());
  const bytes = readFileSync(source);
  const sums = [PAGE_BYTES, 2 * PAGE_BYTES, bytes.length].map((end) => bytes.subarray(end - 4, end));
  const receive = async (pieces: readonly Uint8Array[]): Promise<string> => {
    const sink = await FileSink.create(copy, bytes.length);
    try {
      for (const piece of pieces) await sink.add(piece);
      return await sink.finish();
    } finally {
      await sink.close();
    }
  };
  const lengths = fc.array(fc.integer({ min: PAGE_CONTENT_BYTES - 2, max: PAGE_CONTENT_BYTES + 6 }), { minLength: 1 });
  const checks = fc.asyncProperty(lengths, fc.nat(bytes.length - 1), async (sizes, at) => {
    expect(await receive(cut(bytes, sizes))).toBe(sha256Of(Buffer.concat(sums)));
    expect(readFileSync(copy).equals(bytes)).toBe(true);
    const changed = Buffer.from(bytes);
    changed[at] ^= 0x10;
    await expect(receive(cut(changed, sizes))).rejects.toThrow('arrived damaged');
  });
  await fc.assert(checks, { seed: 1, numRuns: 15 });
  const ofAnother = checkFile(systemDisk, source, 'a'.repeat(64), () => undefined);
  await expect(ofAnother).rejects.toThrow('it fails its checksum');
});

test('a streamed reply keeps a slow connection alive, and tells its end from a failure or a cut', async () => {
  const clock = new VirtualClock();
  const payload = Buffer.from('{"kind":"end"}\n\n');
  const encode = (failure?: Error): Promise<Buffer> => {
    const items = async function* (): AsyncGenerator<Uint8Array, void> {
      await clock.sleep(1200);
      yield payload;
      if (failure) throw failure;
    };
    return clock.run(buffer(encodeMessages(clock, items())));
  };
  const read = (pieces: Uint8Array[]): Promise<Buffer> => buffer(readMessages(Readable.from(pieces)));
  const whole = await encode();
  expect(whole.toString().match(/working/g)).toHaveLength(2);
  for (const length of [1, 2, 7, 1000]) expect(await read(cut(whole, [length]))).toEqual(payload);
  for (let at = 0; at < whole.length; at++) await expect(read([whole.subarray(0, at)])).rejects.toThrow('cut short');
  await expect(read([await encode(new Error('the disk\nfailed'))])).rejects.toThrow('the disk\nfailed');
});
