import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  MAX_GROUP_BYTES,
  MAX_GROUP_VERSIONS,
  planCompaction,
  whyNotFullyCompacted,
} from '../../../../node/storage/compaction/planner.ts';

const OPTIMISED = 4096;
const HOT = { isCold: false, optimisedPointsPerBlock: OPTIMISED };
const COLD = { isCold: true, optimisedPointsPerBlock: OPTIMISED };

function file(overrides = {}) {
  const counts = { seriesCount: 10, blockCount: 10, versionCount: 100, sizeBytes: 1000 };
  return { level: 1, pointsPerBlock: 1024, ...counts, hasDeletes: false, isBusy: false, ...overrides };
}

const anyFile = fc
  .record({
    level: fc.integer({ min: 1, max: 4 }),
    pointsPerBlock: fc.constantFrom(1024, OPTIMISED, 8192),
    blockCount: fc.constantFrom(10, 11, 5000),
    versionCount: fc.constantFrom(1, 1, 1, MAX_GROUP_VERSIONS / 2, MAX_GROUP_VERSIONS + 1),
    sizeBytes: fc.constantFrom(1, 1, 1e6, MAX_GROUP_BYTES / 3, MAX_GROUP_BYTES + 1),
    hasDeletes: fc.boolean(),
  })
  .map(file);
const anyFiles = fc.array(anyFile, { maxLength: 40, size: 'max' });
const anyState = fc.constantFrom(HOT, COLD);

/** The worst outcome of a plan: nothing shrinks. */
function apply(files, { from, to, level, pointsPerBlock }) {
  const sum = (key) => files.slice(from, to).reduce((total, each) => total + each[key], 0);
  const sums = { sizeBytes: sum('sizeBytes'), versionCount: sum('versionCount'), blockCount: sum('blockCount') };
  return files.toSpliced(from, to - from, file({ level, pointsPerBlock, ...sums }));
}

function settle(files, state, onPlan = () => undefined) {
  let current = files;
  for (let rounds = 0; rounds <= 3 * files.length; rounds++) {
    const plan = planCompaction(current, state);
    if (plan === undefined) return current;
    onPlan(plan, current.slice(plan.from, plan.to));
    current = apply(current, plan);
  }
  throw new Error('planning does not converge');
}

describe('the compaction planner', () => {
  it('converges, and never shrinks blocks, lowers a level or merges past the limits', () => {
    const property = fc.property(anyFiles, anyState, (files, state) => {
      const settled = settle(files, state, (plan, inputs) => {
        const [output] = apply(inputs, { ...plan, from: 0, to: inputs.length });
        const isWithinLimits = output.sizeBytes <= MAX_GROUP_BYTES && output.versionCount <= MAX_GROUP_VERSIONS;
        expect(inputs.length === 1 || (inputs.length > 1 && isWithinLimits)).toBe(true);
        expect(inputs.every((each) => each.pointsPerBlock <= plan.pointsPerBlock && each.level <= plan.level)).toBe(
          true,
        );
      });
      expect(settled.some((each) => each.hasDeletes)).toBe(false);
    });
    fc.assert(property, { seed: 1 });
  });

  it('plans a run of adjacent files that never includes or jumps over a busy one', () => {
    const files = fc.array(fc.tuple(anyFile, fc.nat(4)).map(([each, roll]) => ({ ...each, isBusy: roll === 0 })));
    const property = fc.property(files, anyState, (files, state) => {
      const plan = planCompaction(files, state);
      fc.pre(plan !== undefined);
      expect(0 <= plan.from && plan.from < plan.to && plan.to <= files.length).toBe(true);
      expect(files.slice(plan.from, plan.to).some((each) => each.isBusy)).toBe(false);
    });
    fc.assert(property, { seed: 1 });
  });

  it('leaves a cold shard with no neighbours that would fit in one file, and no small blocks', () => {
    const property = fc.property(anyFiles, (files) => {
      const settled = settle(files, COLD);
      const fits = (a, b) =>
        a.sizeBytes + b.sizeBytes <= MAX_GROUP_BYTES && a.versionCount + b.versionCount <= MAX_GROUP_VERSIONS;
      expect(settled.some((each, i) => i > 0 && fits(settled[i - 1], each))).toBe(false);
      expect(settled.some((each) => each.blockCount > each.seriesCount && each.pointsPerBlock < OPTIMISED)).toBe(false);
      expect(whyNotFullyCompacted(settled, OPTIMISED)).toBeUndefined();
    });
    fc.assert(property, { seed: 1 });
  });

  it('keeps few files and rewrites each byte a logarithmic number of times as flushes arrive', () => {
    let files = [];
    let rewrittenBytes = 0;
    for (let flush = 0; flush < 1024; flush++) {
      files = settle([...files, file()], HOT, (_, inputs) => {
        for (const input of inputs) rewrittenBytes += input.sizeBytes;
      });
      expect(files.length).toBeLessThanOrEqual(15);
    }
    expect(rewrittenBytes).toBe(5 * 1024 * 1000);
  });

  it('optimises a fragmented single generation, once', () => {
    const files = [file({ blockCount: 500 })];
    expect(planCompaction(files, HOT)).toBeUndefined();
    const plan = planCompaction(files, COLD);
    expect(plan).toMatchObject({ kind: 'optimise', from: 0, to: 1, pointsPerBlock: OPTIMISED });
    expect(planCompaction(apply(files, plan), COLD)).toBeUndefined();
  });

  it('does not assume that the first file is the largest', () => {
    const files = [file(), file(), file({ sizeBytes: MAX_GROUP_BYTES }), file(), file(), file(), file()];
    expect(settle(files, COLD).map((each) => each.sizeBytes)).toEqual([2000, MAX_GROUP_BYTES, 4000]);
  });

  it.each([
    [[file(), file(), file(), file()], '4 files wait at level 1'],
    [[file({ level: 2 }), file()], '2 files could be one'],
    [[file({ hasDeletes: true })], 'a file still holds deleted data'],
    [[file({ blockCount: 99 })], 'a file has small blocks'],
    [[file({ isBusy: true })], 'a compaction is running'],
  ])('says why a shard is not fully compacted (%#)', (files, reason) => {
    expect(whyNotFullyCompacted(files, OPTIMISED)).toBe(reason);
  });
});
