import { expect, test } from 'vitest';
import { freeNow } from '../../../shared/bytes/free.ts';

test('a buffer is freed only if nothing else lies in its memory', () => {
  const [own, whole] = [Buffer.alloc(1 << 16), Buffer.alloc(1 << 16)];
  const shared = Buffer.from(new SharedArrayBuffer(1 << 16));
  for (const bytes of [own, whole.subarray(1), shared]) freeNow(bytes);
  expect([own.length, whole.length, shared.length]).toEqual([0, 1 << 16, 1 << 16]);
});
