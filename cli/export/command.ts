import type { Command } from 'commander';
import type { ExportFlags } from './export.ts';
import { addConnectionFlags, addRangeFlags, INCOMPLETE_STATUS } from './flags.ts';

export function addExportCommand(program: Command): void {
  const command = program
    .command('export')
    .description('write the data of a running server as line protocol, for "tidemark import"')
    .option('--out <FILE>', 'write to this file rather than standard output')
    .option('--compress', 'gzip the output, as a FILE that ends in .gz is')
    .option('--lponly', 'only the points, with no statements or comments')
    .option('--database <NAME>', 'only this database')
    .option('--retention <NAME>', 'only this retention policy of the database');
  addConnectionFlags(addRangeFlags(command)).action(async (flags: ExportFlags) => {
    const { runExport } = await import('./export.ts');
    if (!(await runExport(flags, process.stdout, process.stderr))) process.exitCode = INCOMPLETE_STATUS;
  });
}
