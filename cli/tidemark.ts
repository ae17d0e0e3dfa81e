#!/usr/bin/env node
import { Argument, Command } from 'commander';
import type { Role } from '../shared/data-directory/data-directory.ts';
import { messageOf } from '../shared/errors.ts';
import { readLimits } from '../shared/host/system/limits.ts';
import { ADMIN_PORT, DATA_PORT, type Flags, formatConfig, loadConfig } from './config.ts';
import { addExportCommand } from './export/command.ts';
import { addImportCommand } from './import/command.ts';
import { addInspectCommand } from './inspect/command.ts';
import { flushOutput, watchOutput } from './output.ts';
import { VERSION } from './package.ts';
import { runServer } from './roles/server.ts';
import { addStressCommand } from './stress/command.ts';

const ROLES: readonly Role[] = ['serve', 'node', 'coordinator', 'cluster'];
const NATS_FLAG = ['--nats <URL[,URL]>', 'the NATS servers of the cluster'] as const;

const program = new Command('tidemark')
  .description('A clustered time-series database that speaks InfluxDB 1.x')
  .version(VERSION)
  .configureOutput({ outputError: (text) => report(text.replace(/^error: /, '')) });

// Each command loads its own modules, so that no process pays in memory for what it does not run.
addCommand('serve', 'run a whole database in one process (the default)', DATA_PORT).action(async (flags: Flags) =>
  runServer('serve', flags, (await import('./roles/serve.ts')).start),
);

addCommand('node', 'run a data node of a cluster', DATA_PORT)
  .option(...NATS_FLAG)
  .action(async (flags: Flags) => runServer('node', flags, (await import('./roles/node.ts')).start));

addCommand('coordinator', 'run a coordinator of a cluster', ADMIN_PORT)
  .option(...NATS_FLAG)
  .action(async (flags: Flags) => runServer('coordinator', flags, (await import('./roles/coordinator.ts')).start));

addCommand(
  'cluster',
  'run a trial cluster here: NATS, a coordinator, and three nodes on consecutive ports',
  DATA_PORT,
).action(async (flags: Flags) => (await import('./cluster/cluster.ts')).runCluster(flags));

addCommand('config', 'print the settings that a role would run with', DATA_PORT)
  .addArgument(new Argument('[role]').choices(ROLES).default('serve'))
  .option(...NATS_FLAG)
  .action(async (role: Role, flags: Flags) => {
    const { config, ignored } = await loadConfig(role, flags, process.env, readLimits().memoryBytes);
    if (ignored.length > 0) report(`these settings of InfluxDB mean nothing here: ${ignored.join(', ')}`);
    process.stdout.write(formatConfig(role, config));
  });

addImportCommand(program);
addExportCommand(program);
addInspectCommand(program);
addStressCommand(program);

function addCommand(name: string, description: string, port: number): Command {
  return program
    .command(name)
    .description(description)
    .option('--config <FILE>', 'a TOML file of settings, or an influxdb.conf')
    .option('--data-dir <DIR>', 'where to keep data (default: ~/.tidemark/ROLE)')
    .option('--http <HOST:PORT>', `where to listen (default: 127.0.0.1:${port})`);
}

/** Commander's own default command would take a misspelt command for an argument of `serve`. */
function withDefaultCommand(args: string[]): string[] {
  return args.length === 0 || /^--(config|data-dir|http)\b/.test(args[0]) ? ['serve', ...args] : args;
}

function report(problem: string): void {
  process.stderr.write(`tidemark: ${problem.trim().replace(/\s*\n\s*/g, ' ')}\n`);
}

watchOutput('tidemark');

try {
  await program.parseAsync(withDefaultCommand(process.argv.slice(2)), { from: 'user' });
} catch (error) {
  report(messageOf(error));
  process.exitCode = 1;
}
// Once the output has left, nothing else may hold the process back, such as a socket to a server that has hung.
await flushOutput();
process.exit();
