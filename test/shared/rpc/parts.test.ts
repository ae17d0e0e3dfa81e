import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FrameJoiner, splitFrame } from '../../../shared/rpc/parts.ts';
import { SeededRandom } from '../../support/seeded-random.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

const random = new SeededRandom(1);
const split = (fill: number): Uint8Array[] => splitFrame(Buffer.alloc(150, fill), 128, random.id());

describe('splitting and joining frames', () => {
  it('joins parts that come in any order, some of them twice', () => {
    const property = fc.property(
      fc.uint8Array({ minLength: 1, maxLength: 400, size: 'max' }),
      fc.integer({ min: 29, max: 200 }),
      (frame, limit) => {
        const parts = splitFrame(frame, limit, random.id());
        const [last, ...others] = parts
          .map((part) => ({ part, rank: random.fraction() }))
          .sort((a, b) => a.rank - b.rank);
        const joiner = new FrameJoiner(new VirtualClock(), 1e6);
        expect(Math.max(...parts.map((part) => part.length))).toBeLessThanOrEqual(limit);
        expect([...others, ...others].filter(({ part }) => joiner.add(part))).toEqual([]);
        expect(joiner.add(last.part)).toEqual(Buffer.from(frame));
      },
    );
    fc.assert(property, { seed: 1 });
  });

  it('drops the oldest unfinished frame to stay within its bound', () => {
    const joiner = new FrameJoiner(new VirtualClock(), 300);
    const frames = [split(1), split(2), split(3)];
    for (const [first] of frames) joiner.add(first);
    expect(joiner.add(frames[2][1])).toEqual(Buffer.alloc(150, 3));
    expect(joiner.add(frames[0][1])).toBeUndefined();
  });

  it('forgets a frame whose parts stopped coming', async () => {
    const clock = new VirtualClock();
    const joiner = new FrameJoiner(clock, 1e6);
    const [first, second] = split(1);
    joiner.add(first);
    await clock.advance(60_000);
    expect(joiner.add(second)).toBeUndefined();
  });
});
