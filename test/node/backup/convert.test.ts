import { expect } from 'vitest';
import { convertTask } from '../../../node/backup/convert.ts';
import { openFile } from '../../../node/storage/file/data-file.ts';
import { PageCache } from '../../../node/storage/file/page-cache.ts';
import { verifyDataFile } from '../../../node/storage/inspect/stored-series.ts';
import { ALL_TIME } from '../../../shared/time/range.ts';
import { grid, NEVER, plant } from '../replication/anti-entropy/support.ts';
import { clusterTest, firstShard } from '../replication/support.ts';
import { checksumOf } from './support.ts';

clusterTest('a series that is too large for one file goes on in the next', { nodes: 1 }, async ({ clock }, node) => {
  const { disk } = node;
  const { store, antiEntropy } = node.running;
  await plant([node], grid(1, 4000));
  (await antiEntropy.files.snapshot(firstShard(node))).release();
  const directory = store.context.paths.shard(firstShard(node));
  const inputs = [];
  for (const name of await disk.list(directory)) {
    const path = `${directory}/${name}`;
    inputs.push({
      name,
      path,
      checksum: checksumOf(await disk.readFile(path)),
    });
  }
  await disk.makeDirectory('/out');
  const order = { inputs, deletes: [], ranges: [ALL_TIME], output: '/out', pointsPerBlock: 256, fileBytes: 5000 };

  const facts = [];
  for (const path of await convertTask.run(order, { disk, clock, signal: NEVER })) {
    const file = await openFile(disk, path, new PageCache(0));
    verifyDataFile(file);
    facts.push(file.footer.facts);
  }
  expect(facts.length).toBeGreaterThan(1);
  expect(facts.reduce((sum, { valueCount }) => sum + valueCount, 0)).toBe(4001);
  for (const each of facts) expect(each).toMatchObject({ purgedThrough: 0, highestVersion: { micros: 1, node: 0 } });
});
