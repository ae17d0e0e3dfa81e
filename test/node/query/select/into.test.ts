import { expect, it } from 'vitest';
import { startNodes } from './support.ts';

it('INTO stores the batches that follow a refused point, and then reports it', async () => {
  const [node] = await startNodes(1);
  await node.write(['m,k=a v=1 0', 'm,k=b v=2 0', 't f0="text" 0']);
  // 100 fields in 150 windows of each series make two batches, and the first hour's shard refuses floats in f0.
  const fields = Array.from({ length: 100 }, (_, index) => `sum(v) AS f${index}`).join(',');
  const select = `SELECT ${fields} INTO t FROM m WHERE time >= 0 AND time < 150m GROUP BY time(1m), k fill(0)`;
  await expect(node.query(select)).rejects.toThrow(/^partial write: field type conflict.* dropped=120$/);
  expect(await node.rows('SELECT count(f1) FROM t GROUP BY k')).toEqual([
    [0, 90],
    [0, 90],
  ]);
});
