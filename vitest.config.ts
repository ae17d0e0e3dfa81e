import { defineConfig } from 'vitest/config';

const SLOW = 'test/**/*.slow.test.ts';
/** These replace a module, so they cannot share loaded ones. */
const MOCKING = ['test/shared/auth/gate.test.ts', 'test/shared/data-directory/lock.test.ts'];
const CONTAINERS = 'test/containers/**/*.test.ts';

export default defineConfig({
  test: {
    maxWorkers: 2,
    // Loading and warming up the source afresh for each file would take longer than most files' tests.
    isolate: false,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: { name: 'quick', include: ['test/**/*.test.ts'], exclude: [SLOW, CONTAINERS, ...MOCKING] },
      },
      { extends: true, test: { name: 'mocking', include: MOCKING, isolate: true } },
      { extends: true, test: { name: 'slow', include: [SLOW], testTimeout: 300_000 } },
      { extends: true, test: { name: 'containers', include: [CONTAINERS], testTimeout: 300_000 } },
    ],
  },
});
