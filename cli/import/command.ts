import { type Command, InvalidArgumentError, Option } from 'commander';
import { PRECISION_NS } from '../../node/ingest/precision.ts';
import { addConnectionFlags, addRangeFlags, INCOMPLETE_STATUS } from '../export/flags.ts';
import { COLUMN_ROLES, type ColumnRole, DATE_ORDERS, type ImportFlags } from './flags.ts';

export function addImportCommand(program: Command): void {
  const command = program
    .command('import')
    .description('copy a running InfluxDB, or load line protocol, export files and CSV')
    .argument(
      '<SOURCE...>',
      'the URL of an InfluxDB 1.x or a Tidemark; or files, gzipped or not; or - for standard input',
    )
    .option('--database <NAME>', 'of files: where their points go; of a server: only this database')
    .option('--retention <NAME>', 'likewise, a retention policy')
    .option('--dry-run', 'show what would be imported, and write nothing')
    .option('--resume', 'go on from where the same command stopped')
    .option('--state <FILE>', 'where to record progress (default: in ~/.local/state/tidemark)')
    .addOption(choice('--consistency <LEVEL>', 'how many replicas must store a point', ['any', 'one', 'quorum', 'all']))
    .option('--replication <N>', 'the replication of the policies that it creates', readCount);
  for (const addFlags of [addConnectionFlags, addServerFlags, addFileFlags, addCsvFlags]) addFlags(command);
  command.action(async (sources: string[], flags: ImportFlags) => {
    const { runImport } = await import('./import.ts');
    if (!(await runImport(sources, flags, process))) process.exitCode = INCOMPLETE_STATUS;
  });
}

function addServerFlags(command: Command): Command {
  return addRangeFlags(command.optionsGroup('From a server:'))
    .addOption(new Option('--source-username <NAME>', 'an admin of the source').env('INFLUX_SOURCE_USERNAME'))
    .addOption(new Option('--source-password <PASSWORD>', 'the password').env('INFLUX_SOURCE_PASSWORD'))
    .option('--into <NAME>', 'give the --database this name')
    .option('--schema-only', 'create the databases and policies, and copy nothing else')
    .option('--no-compare', 'skip the comparison of counts');
}

function addFileFlags(command: Command): Command {
  const precision = new Option('--precision <UNIT>', `the unit of timestamps: ${Object.keys(PRECISION_NS).join(', ')}`);
  return command
    .optionsGroup('From files:')
    .addOption(choice('--format <FORMAT>', 'rather than a guess', ['line', 'csv']))
    .option('--encoding <NAME>', 'such as utf-8, windows-1250 or shift_jis')
    .addOption(precision.argParser(readPrecision));
}

function addCsvFlags(command: Command): Command {
  return command
    .optionsGroup('From CSV, in place of the guesses:')
    .option('--measurement <NAME>', "the measurement (default: the file's name)")
    .option('--time-column <NAME[,NAME]>', 'the column of times, or those of dates and of times of day')
    .option('--tags <NAME[,NAME]>', 'the columns that are tags; other text is stored in fields')
    .option('--column <NAME=KIND>', `one of ${COLUMN_ROLES.join(', ')}; may be repeated`, readColumn)
    .option('--floats', 'read whole numbers as floats too')
    .option('--delimiter <CHARACTER>', 'what separates cells; "tab" for a tab', readDelimiter)
    .addOption(choice('--decimal <MARK>', 'the decimal mark', ['.', ',']))
    .addOption(choice('--date-order <ORDER>', 'how to read 01/02/03', DATE_ORDERS))
    .option('--timezone <ZONE>', 'of times that name none, such as Europe/Paris (default: UTC)')
    .option('--header-line <N>', 'the line that names the columns', readCount);
}

function choice(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices);
}

function readCount(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Expected a whole number from 1.');
  return Number(text);
}

function readPrecision(text: string): string {
  const unit = text === 'us' ? 'u' : text === 'n' ? 'ns' : text;
  if (!Object.hasOwn(PRECISION_NS, unit)) throw new InvalidArgumentError('Expected ns, us, ms, s, m or h.');
  return unit;
}

function readDelimiter(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t';
  if (!/^[^"\r\n]$/.test(text)) throw new InvalidArgumentError('Expected one character, or "tab".');
  return text;
}

function readColumn(text: string, earlier: ReadonlyMap<string, ColumnRole> = new Map()): Map<string, ColumnRole> {
  const role = COLUMN_ROLES.find((each) => text.endsWith(`=${each}`));
  if (role === undefined) throw new InvalidArgumentError(`Expected NAME= and one of ${COLUMN_ROLES.join(', ')}.`);
  return new Map(earlier).set(text.slice(0, -role.length - 1), role);
}
