import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Roster } from '../../shared/roster.ts';

test('a roster lists what a set would, however often something is removed', () => {
  const property = fc.property(fc.array(fc.option(fc.nat(), { freq: 2 }), { size: 'medium' }), (steps) => {
    const [roster, set, removals] = [new Roster(), new Set(), []];
    for (const [step, victim] of steps.entries()) {
      if (victim !== null) removals[victim % removals.length]?.();
      else {
        const item = { step };
        const remove = roster.add(item);
        set.add(item);
        removals.push(() => [remove(), set.delete(item)]);
      }
      expect([roster.list(), roster.size, roster.oldest]).toEqual([[...set], set.size, [...set][0]]);
    }
  });
  fc.assert(property, { seed: 1 });
});
