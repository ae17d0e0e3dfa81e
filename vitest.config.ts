import { defineConfig } from 'vitest/config';

const SLOW = 'test/**/*.slow.test.ts';
const CONTAINERS = 'test/containers/**/*.test.ts';

export default defineConfig({
  test: {
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      { extends: true, test: { name: 'quick', include: ['test/**/*.test.ts'], exclude: [SLOW, CONTAINERS] } },
      { extends: true, test: { name: 'slow', include: [SLOW], testTimeout: 300_000 } },
      { extends: true, test: { name: 'containers', include: [CONTAINERS], testTimeout: 300_000 } },
    ],
  },
});
