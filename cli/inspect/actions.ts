/** What each subcommand of `tidemark inspect` does. Each resolves with whether all that it read was sound. */
import { dirname, resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { DamagedFileError } from '../../node/storage/file/damaged-file-error.ts';
import { readDataDirectory } from '../../shared/data-directory/data-directory.ts';
import type { Host } from '../../shared/host/host.ts';
import { attempt } from '../../shared/startup-error.ts';
import { ALL_TIME, intersect, isEmptyRange, type Timestamp } from '../../shared/time/range.ts';
import { parseRfc3339 } from '../../shared/time/rfc3339.ts';
import { dumpFile, layoutOf } from './dump.ts';
import { exportLines } from './export.ts';
import { NodeDirectory } from './node-directory.ts';
import { Findings, OutputClosedError, writeAll } from './output.ts';
import { reportUsage } from './report.ts';
import { verifyDirectory, verifyFile } from './verify.ts';

export interface ExportFlags {
  readonly database?: string;
  readonly retention?: string;
  readonly start?: string;
  readonly end?: string;
  readonly lponly?: boolean;
}

export class Inspector {
  constructor(
    private readonly host: Host,
    private readonly output: Writable,
    private readonly errors: Writable,
  ) {}

  verify(directory: string): Promise<boolean> {
    return inDirectory(directory, this.output, async (root, findings) => {
      const checked = await verifyDirectory(this.host.disk, root, findings.report);
      await writeAll(this.output, [`files checked: ${checked}, faulty: ${findings.faultyPaths.size}\n`]);
    });
  }

  async dump(file: string, flags: { readonly blocks?: boolean }): Promise<boolean> {
    const { disk } = this.host;
    const path = resolve(file);
    const layout = await attempt(`dump ${path}`, () => layoutOf(disk, path));
    return judge(new Findings(this.errors, dirname(path)), async ({ report }) => {
      await dumpFile(disk, path, { layout, hasBlocks: flags.blocks === true }, this.output).catch((error) => {
        // The check that follows reports it.
        if (!(error instanceof DamagedFileError)) throw error;
      });
      await verifyFile(disk, path, layout, report);
    });
  }

  report(directory: string): Promise<boolean> {
    return this.inNode(directory, async (node) => writeAll(this.output, [await reportUsage(node)]));
  }

  async export(directory: string, flags: ExportFlags): Promise<boolean> {
    const start = parseTime('--start', flags.start) ?? ALL_TIME.start;
    const range = intersect(ALL_TIME, { start, end: (parseTime('--end', flags.end) ?? ALL_TIME.end) + 1n });
    if (isEmptyRange(range)) throw new Error('--start is later than --end');
    const options = { database: flags.database, policy: flags.retention, range, isLinesOnly: flags.lponly === true };
    return this.inNode(directory, (node) => exportLines(node, options, this.output));
  }

  private inNode(directory: string, use: (node: NodeDirectory) => Promise<void>): Promise<boolean> {
    return inDirectory(directory, this.errors, async (root, { report }) =>
      use(await NodeDirectory.open(this.host, root, report)),
    );
  }
}

async function inDirectory(
  directory: string,
  findingsTo: Writable,
  use: (root: string, findings: Findings) => Promise<void>,
): Promise<boolean> {
  const { path, unlock } = await readDataDirectory(directory);
  return judge(new Findings(findingsTo, path), (findings) => use(path, findings)).finally(unlock);
}

async function judge(findings: Findings, run: (findings: Findings) => Promise<void>): Promise<boolean> {
  await run(findings).catch((error) => {
    if (!(error instanceof OutputClosedError)) throw error;
  });
  return findings.faultyPaths.size === 0;
}

function parseTime(flag: string, text: string | undefined): Timestamp | undefined {
  if (text === undefined) return undefined;
  const time = parseRfc3339(text);
  if (time === undefined) throw new Error(`${flag} takes a time such as 2024-01-02T15:04:05Z, not "${text}"`);
  return time;
}
