import { describe, expect, it } from 'vitest';
import { SystemClock } from '../../../shared/host/system/clock.ts';

describe('the system clock', () => {
  it('gives whole microseconds within the millisecond of Date', () => {
    const clock = new SystemClock();
    const samples = Array.from({ length: 5000 }, () => [Date.now(), clock.wallMicros(), Date.now()]);
    expect(samples.filter(([before, micros, after]) => micros < before * 1000 || micros >= (after + 1) * 1000)).toEqual(
      [],
    );
    expect(samples.every(([, micros]) => Number.isInteger(micros))).toBe(true);
    expect(samples.some(([, micros]) => micros % 1000 !== 0)).toBe(true);
  });

  it('sleeps for longer than one timer of Node can, until it is aborted', async () => {
    const clock = new SystemClock();
    const controller = new AbortController();
    clock.after(20, () => controller.abort(new Error('woken')));
    await expect(clock.sleep(2 ** 32, controller.signal)).rejects.toThrow('woken');
  });
});
