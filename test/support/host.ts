import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { Host } from '../../shared/host/host.ts';
import { SystemClock } from '../../shared/host/system/clock.ts';
import { systemDisk } from '../../shared/host/system/disk.ts';
import { systemRandom } from '../../shared/host/system/random.ts';
import { createLogger } from '../../shared/log/logger.ts';
import { StatsRegistry } from '../../shared/stats/registry.ts';
import { inlineWorkers } from './inline-workers.ts';

export type LogEntry = { readonly lvl: string; readonly msg: string } & Readonly<Record<string, unknown>>;

export interface TestHost extends Host {
  /** Everything logged so far. Set TEST_LOG=1 to see it as well. */
  readonly logged: LogEntry[];
}

/** The real clock and disk, unless others are given, with tasks run in place and the log captured. */
export function testHost(parts: Partial<Host> = {}): TestHost {
  const { clock = new SystemClock(), disk = systemDisk } = parts;
  const logged: LogEntry[] = [];
  const write = (line: string): void => {
    logged.push(JSON.parse(line));
    if (process.env.TEST_LOG) process.stderr.write(line);
  };
  return {
    clock,
    disk,
    random: systemRandom,
    workers: inlineWorkers(disk, clock),
    log: createLogger({ level: 'debug', format: 'json' }, clock, { write }),
    stats: new StatsRegistry(),
    logged,
    ...parts,
  };
}

/** A real, empty directory, removed when the current test ends. */
export function temporaryDirectory(): string {
  const path = mkdtempSync(join(tmpdir(), 'tidemark-test-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true, maxRetries: 3 }));
  return path;
}
