import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { type Limits, readLimits, workerThreadsWithin } from '../../../shared/host/system/limits.ts';
import { temporaryDirectory } from '../../support/host.ts';

const MIB = 2 ** 20;
const MACHINE: Limits = { memoryBytes: 16_384 * MIB, processors: 16 };

it.each<[string, string, Record<string, string | number>, Partial<Limits>]>([
  ['no control groups', '', {}, {}],
  ['version 2 without limits', '0::/', { 'memory.max': 'max', 'cpu.max': 'max 100000' }, {}],
  [
    'version 2 in a container',
    '0::/',
    { 'memory.max': 512 * MIB, 'memory.high': 'max', 'cpu.max': '150000 100000' },
    { memoryBytes: 512 * MIB, processors: 1.5 },
  ],
  [
    'a service in a tighter slice',
    '0::/a.slice/b:c.service',
    { 'a.slice/b:c.service/memory.max': 900 * MIB, 'a.slice/memory.high': 700 * MIB, 'other/memory.max': MIB },
    { memoryBytes: 700 * MIB },
  ],
  ['limits above what the machine has', '0::/', { 'memory.max': 2 ** 40, 'cpu.max': '6400000 100000' }, {}],
  [
    'version 1 without limits',
    '4:memory:/\n2:cpu,cpuacct:/\n0::/',
    {
      'memory/memory.limit_in_bytes': '9223372036854771712',
      'cpu/cpu.cfs_quota_us': -1,
      'cpu/cpu.cfs_period_us': 100_000,
    },
    {},
  ],
  [
    'version 1 in a container, whose own group is at the top',
    '4:memory:/docker/1f\n3:cpuset:/\n2:cpu,cpuacct:/docker/1f',
    { 'memory/memory.limit_in_bytes': 256 * MIB, 'cpu/cpu.cfs_quota_us': 50_000, 'cpu/cpu.cfs_period_us': 100_000 },
    { memoryBytes: 256 * MIB, processors: 0.5 },
  ],
])('reads the limits of %s', (_, membership, files, expected) => {
  const root = temporaryDirectory();
  const write = (path: string, content: string | number): void => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${content}\n`);
  };
  if (membership !== '') write('proc/self/cgroup', membership);
  for (const [path, content] of Object.entries(files)) write(join('sys/fs/cgroup', path), content);
  expect(readLimits(root, MACHINE)).toEqual({ ...MACHINE, ...expected });
});

it.each([
  [64, 65_536, 8],
  [64, 1024, 2],
  [64, 128, 1],
  [2.5, 65_536, 3],
  [0.1, 65_536, 1],
])('with %d processors and %d MiB allows %d worker threads', (processors, mebibytes, threads) => {
  expect(workerThreadsWithin({ processors, memoryBytes: mebibytes * MIB })).toBe(threads);
});
