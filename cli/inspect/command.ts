import type { Command } from 'commander';
import { defaultsOf } from '../../shared/config/fields.ts';
import { systemHost } from '../../shared/host/system/host.ts';
import { loggingSettings } from '../../shared/log/settings.ts';
import type { ExportFlags, Inspector } from './actions.ts';

/** Other failures exit with 1. */
const FAULTY_FILES_STATUS = 2;

export function addInspectCommand(program: Command): void {
  const inspect = program.command('inspect').description("read a stopped server's files, changing nothing");

  inspect
    .command('verify <DIR>')
    .description('check every file of a data directory, and name the damaged ones')
    .action((directory: string) => run((inspector) => inspector.verify(directory)));

  inspect
    .command('dump <FILE>')
    .description('print the structure of a data file, a log or another binary file')
    .option('--blocks', "list a data file's blocks and columns too")
    .action((file: string, flags: { blocks?: boolean }) => run((inspector) => inspector.dump(file, flags)));

  inspect
    .command('report <DIR>')
    .description('print disk use and cardinality')
    .action((directory: string) => run((inspector) => inspector.report(directory)));

  inspect
    .command('export <DIR>')
    .description('print the data as line protocol, in the form that "influx -import" reads')
    .option('--database <NAME>', 'only this database')
    .option('--retention <NAME>', 'only this retention policy of the database')
    .option('--start <TIME>', 'only points at or after this RFC3339 time')
    .option('--end <TIME>', 'only points at or before this RFC3339 time')
    .option('--lponly', 'only the points, with no statements or comments')
    .action((directory: string, flags: ExportFlags) => run((inspector) => inspector.export(directory, flags)));
}

async function run(action: (inspector: Inspector) => Promise<boolean>): Promise<void> {
  const { Inspector } = await import('./actions.ts');
  const inspector = new Inspector(systemHost(defaultsOf(loggingSettings)), process.stdout, process.stderr);
  if (!(await action(inspector))) process.exitCode = FAULTY_FILES_STATUS;
}
