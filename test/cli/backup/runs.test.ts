/** Whole runs of `backup` into a real directory, from a stand-in for the admin API whose shards have no files. */
import { writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { type BackupOptions, backUp } from '../../../cli/backup/backup.ts';
import { BackupDirectory } from '../../../cli/backup/directory.ts';
import { planRestore } from '../../../cli/backup/restore-plan.ts';
import type { Invocation } from '../../../cli/ctl/command.ts';
import { catalogOf } from '../../../coordinator/backup/catalog.ts';
import { toJson } from '../../../shared/backup/catalog.ts';
import type { PolicyId } from '../../../shared/ids.ts';
import { ALL_TIME } from '../../../shared/time/range.ts';
import { temporaryDirectory } from '../../support/host.ts';
import { stateAfter, stateWithNodes } from '../../support/metadata.ts';

/** Shard 1 is sea's, and shard 2 air's. */
const STATE = stateAfter(
  stateWithNodes(1),
  { kind: 'createDatabase', name: 'sea' },
  { kind: 'createDatabase', name: 'air' },
  { kind: 'createShardGroups', policy: 1 as PolicyId, times: [0n] },
  { kind: 'createShardGroups', policy: 2 as PolicyId, times: [0n] },
);

let directory: BackupDirectory;
beforeEach(() => {
  directory = new BackupDirectory(temporaryDirectory());
});

async function run(
  flags: Partial<BackupOptions> = {},
  { state = STATE, unreached = [] as string[] } = {},
): Promise<{ name: string; removed: string[]; failure?: string }> {
  const listing = { node: 1, address: 'n1:8086', files: [], metadataIndex: state.index, unreached };
  const client = {
    connection: { timeoutMs: 0 },
    async *download(path: string): AsyncGenerator<Uint8Array> {
      const lines = path === '/backup/metadata' ? [catalogOf(state)] : [{ kind: 'listing', listing }, { kind: 'end' }];
      for (const line of lines) yield Buffer.from(`${toJson(line)}\n`);
    },
  };
  const invocation = { client, print: () => undefined } as unknown as Invocation<unknown>;
  const options: BackupOptions = { strategy: 'incremental', range: ALL_TIME, ...flags };
  const { json, failure } = await backUp(invocation, directory.path, options);
  const { manifest, removed } = json as { manifest: string; removed: string[] };
  return { name: basename(manifest), removed, failure };
}

const shardsOf = async (name: string): Promise<number[]> =>
  (await directory.read(name)).manifest.shards.map(({ id }) => id);
const damage = (name: string): void => writeFileSync(directory.pathOf(name), 'damaged');
const ELSEWHERE = { state: { ...STATE, clusterId: 'another' } };

test('a backup that misses a node is made, but fails, removes nothing and warns whoever restores it', async () => {
  const whole = await run();
  const { name, removed, failure } = await run({ keep: 1 }, { unreached: ['n3:8086'] });
  expect(failure).toBe(
    'the backup can be restored, but lacks any write that was stored only on n3:8086, which could not be reached',
  );
  expect(removed).toEqual([]);
  const { shards, warnings } = planRestore(await directory.read(name), {}, 0n);
  expect([shards.length, warnings]).toEqual([2, [expect.stringContaining('only on n3:8086')]]);
  expect(await run({ keep: 1 })).toMatchObject({ failure: undefined, removed: [name, whole.name] });
});

test('-keep counts only the sound backups of this cluster', async () => {
  const [oldest] = [await run(), await run()];
  await run({}, ELSEWHERE);
  damage((await run()).name);
  expect((await run({ keep: 2 })).removed).toEqual([oldest.name]);
});

test('incomplete backups push no complete one out of -keep', async () => {
  const incomplete = () => run({ keep: 3 }, { unreached: ['n3:8086'] });
  const [oldest, older, old] = [await run(), await run(), await run()];
  const [first, second, third] = [await incomplete(), await incomplete(), await incomplete()];
  expect((await run({ keep: 3 })).removed).toEqual([first.name, oldest.name]);
  for (const { name } of [older, old]) expect(await shardsOf(name)).toEqual([1, 2]);
  expect((await run({ keep: 3 })).removed).toEqual([second.name, older.name]);
  expect((await run({ keep: 3 })).removed).toEqual([third.name, old.name]);
});

test('a backup builds on the last sound one of its cluster', async () => {
  await run();
  await run({}, ELSEWHERE);
  damage((await run()).name);
  expect(await shardsOf((await run({ strategy: 'only-meta', keep: 1 })).name)).toEqual([1, 2]);
});

test('-keep spares the last backup of data that the cluster still has', async () => {
  const [older, whole] = [await run(), await run()];
  const narrow = await run({ strategy: 'full', db: 'sea', keep: 1 });
  expect(narrow.removed).toEqual([older.name]);
  const bounded = await run({ db: 'air', range: { start: 0n, end: 5n }, keep: 1 });
  expect(bounded.removed).toEqual([narrow.name]);
  const state = stateAfter(STATE, { kind: 'dropDatabase', name: 'air' });
  expect((await run({ keep: 1 }, { state })).removed).toEqual([bounded.name, whole.name]);
});
