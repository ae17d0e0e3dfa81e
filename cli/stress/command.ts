import { type Command, Option } from 'commander';
import { addConnectionFlags, checkDuration, INCOMPLETE_STATUS } from '../export/flags.ts';
import { Lifetime } from '../lifetime.ts';
import type { StressFlags } from './stress.ts';

const NOTE = "\n--url, --username and --password win over the file's Addresses, SSL, Username and Password.";

export function addStressCommand(program: Command): void {
  const consistency = new Option('--consistency <LEVEL>', 'how many replicas must store a point');
  const command = program
    .command('stress')
    .description('put the load that an .iql file describes on any InfluxDB-compatible server, and report on it')
    .argument('<FILE>', 'the .iql file, or - for standard input')
    .option('--dry-run', 'check the file and show what it would send')
    .option('--json', 'print the report as JSON')
    .option('--store', 'also store the results as points, in the database _stressTest')
    .option('--store-url <URL>', 'store them on this server rather than the one under test')
    .addOption(consistency.choices(['any', 'one', 'quorum', 'all']))
    .option('--encoding <NAME>', "the file's, such as windows-1250 or shift_jis")
    .addHelpText('after', NOTE);
  addConnectionFlags(command)
    .option('--timeout <DURATION>', 'how long a server may be silent before a request fails', checkDuration, '2m')
    .action(async (path: string, given: StressFlags) => {
      const { runStress } = await import('./stress.ts');
      const flags = command.getOptionValueSource('url') === 'default' ? { ...given, url: undefined } : given;
      const lifetime = new Lifetime();
      await lifetime.run(async () => {
        process.exitCode = INCOMPLETE_STATUS;
        if (await runStress(path, flags, process, lifetime.signal)) process.exitCode = 0;
        lifetime.end();
      });
    });
}
