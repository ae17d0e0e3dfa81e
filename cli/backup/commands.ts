/** The flags of `backup` and `restore`. The code that does the work is loaded only when one of them runs. */
import { InvalidArgumentError, Option } from 'commander';
import { parseDuration } from '../../shared/time/duration.ts';
import { ALL_TIME, intersect, isEmptyRange, type Timestamp } from '../../shared/time/range.ts';
import { parseRfc3339 } from '../../shared/time/rfc3339.ts';
import { parseId } from '../ctl/arguments.ts';
import type { CtlCommand } from '../ctl/command.ts';
import type { BackupOptions } from './backup.ts';
import type { RestoreOptions } from './restore.ts';

interface BackupFlags extends Omit<BackupOptions, 'strategy' | 'range'> {
  readonly strategy?: BackupOptions['strategy'];
  readonly full?: true;
  readonly start?: Timestamp;
  readonly end?: Timestamp;
}

/** `influxd-ctl` has them. Data files are compressed already. */
const IGNORED_FLAGS = ['--gzipCompressionLevel <level>', '--gzipBlockSize <bytes>', '--gzipBlockCount <count>'];

export const backup: CtlCommand<BackupFlags> = {
  name: 'backup',
  description: 'Copies data and metadata into a directory, while the cluster runs',
  details: `A backup holds every write that was acknowledged before it began. The directory must exist. The exit status is 1
if no backup was made, or if one was made that may lack writes, as when a node is down.

  tidemark-ctl backup -keep 14 /backups
  tidemark-ctl backup -strategy full -db telegraf /backups/telegraf`,
  define(command) {
    command
      .argument('<directory>')
      .addOption(
        new Option(
          '--strategy <name>',
          'incremental, the default, copies only the files that the directory lacks',
        ).choices(['incremental', 'full', 'only-meta']),
      )
      .option('--full', 'the same as -strategy full')
      .option('--db <name>', 'only this database', parseName)
      .option('--rp <name>', 'only this retention policy; needs -db', parseName)
      .option('--shard <id>', 'only this shard', parseId)
      .option('--start <time>', 'only points at or after this RFC 3339 time', parseTime)
      .option('--end <time>', 'only points at or before this RFC 3339 time', parseTime)
      .option('--from <node>', 'read from this node wherever it has a sound copy', parseName)
      .option('--estimate', 'print the expected size first, and show progress as a share of it')
      .option('--keep <count>', 'afterwards keep this many complete backups, and remove older ones', parseId);
    for (const flag of IGNORED_FLAGS) command.addOption(new Option(flag).hideHelp());
  },
  async run(invocation) {
    const { flags, args } = invocation;
    const { full, start, end, strategy = full ? 'full' : 'incremental' } = flags;
    requireWith(flags, { rp: 'db' });
    if (full && strategy !== 'full') throw new Error(`-full cannot be used with -strategy ${strategy}`);
    if (strategy === 'full' && (start ?? end) !== undefined)
      throw new Error('-start and -end cannot be used with a full backup');
    const range = intersect(ALL_TIME, {
      start: start ?? ALL_TIME.start,
      end: end === undefined ? ALL_TIME.end : end + 1n,
    });
    if (isEmptyRange(range)) throw new Error('no point can lie between -start and -end');
    const { backUp } = await import('./backup.ts');
    return backUp(invocation, args[0], { ...flags, strategy, range });
  },
};

export const restore: CtlCommand<RestoreOptions> = {
  name: 'restore',
  description: 'Verifies a backup, and adds what it holds to the cluster',
  details: `PATH is a directory, for its newest backup, or the .manifest file of any backup. A database that holds data is
refused. Everything appears at once at the end, and an interrupted restore leaves nothing.

  tidemark-ctl restore /backups
  tidemark-ctl restore -db telegraf -newdb yesterday /backups/20260130T020000Z.manifest`,
  isDestructive: true,
  define(command) {
    command
      .argument('<path>')
      .option('--list', 'only show what the backup holds')
      .option('--verify', 'only check every file of the backup; needs no cluster')
      .option('--full', 'say that PATH is a manifest, which is also told by looking')
      .option('--db <name>', 'only this database', parseName)
      .option('--rp <name>', 'only this retention policy; needs -db', parseName)
      .option('--shard <id>', 'only this shard', parseId)
      .option('--newdb <name>', 'restore the database under this name; needs -db', parseName)
      .option('--newrp <name>', 'restore the policy under this name; needs -rp', parseName)
      .option(
        '--newduration <duration>',
        'give the policy this duration, where 0s is for ever; needs -rp',
        parseRetention,
      )
      .option('--newrf <count>', 'replication factor, at most the number of data nodes', parseId)
      .option(
        '--newshard <id>',
        'give the shard this id, which must be above all that were used; needs -shard',
        parseId,
      )
      .option('--meta-only-overwrite-force', 'restore no data, and overwrite policies and continuous queries');
  },
  async run(invocation) {
    const { flags, args } = invocation;
    requireWith(flags, { rp: 'db', newdb: 'db', newrp: 'rp', newduration: 'rp', newshard: 'shard' });
    const { restoreFrom } = await import('./restore.ts');
    return restoreFrom(invocation, args[0], flags);
  },
};

/** `needs` says, for each flag, which other it makes no sense without. */
function requireWith<Flags extends object>(
  flags: Flags,
  needs: { [Name in keyof Flags]?: keyof Flags & string },
): void {
  const given = new Set(Object.keys(flags));
  for (const [flag, needed] of Object.entries(needs)) {
    if (given.has(flag) && !given.has(`${needed}`)) throw new Error(`-${flag} needs -${needed}`);
  }
}

/** An empty name is most likely an unset variable, and must not come to mean everything. */
function parseName(input: string): string {
  if (input === '') throw new InvalidArgumentError('expected a name');
  return input;
}

function parseTime(input: string): Timestamp {
  const time = parseRfc3339(input);
  if (time === undefined) throw new InvalidArgumentError('expected a time such as 2026-01-30T18:40:00Z');
  return time;
}

function parseRetention(input: string): bigint {
  const durationNs = input === '0' ? 0n : parseDuration(input);
  if (durationNs === undefined) throw new InvalidArgumentError('expected a duration such as 30d');
  return durationNs;
}
