import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { tryLock } from '../../../shared/data-directory/lock.ts';
import { temporaryDirectory } from '../../support/host.ts';

vi.mock('node:child_process', () => ({ spawnSync: () => ({ error: new Error('spawnSync flock ENOENT') }) }));

it('the lock is exclusive on a system without the flock command', async () => {
  const path = join(temporaryDirectory(), 'lock');
  const unlock = await tryLock(path);
  expect(await tryLock(path)).toBeUndefined();
  unlock?.();
  const unlockAgain = await tryLock(path);
  expect(unlockAgain).toBeDefined();
  unlockAgain?.();
});
