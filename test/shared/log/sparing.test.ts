import { expect, test } from 'vitest';
import { sparingLog } from '../../../shared/log/sparing.ts';
import { testHost } from '../../support/host.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

test('a message that floods is written once a minute, with the count of those held back', async () => {
  const clock = new VirtualClock();
  const host = testHost({ clock });
  const log = sparingLog(host);
  for (let attempt = 0; attempt <= 6; attempt++) {
    log.info({ attempt }, 'Cannot do it');
    if (attempt === 1) log.warn({}, 'Something else');
    await clock.advance(10_000);
  }
  expect(host.logged.map(({ ts: _, ...entry }) => entry)).toEqual([
    { lvl: 'info', msg: 'Cannot do it', attempt: 0 },
    { lvl: 'warn', msg: 'Something else' },
    { lvl: 'info', msg: 'Cannot do it', attempt: 6, repeats: 5 },
  ]);
});
