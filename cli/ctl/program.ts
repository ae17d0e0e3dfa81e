import { Command, CommanderError } from 'commander';
import { messageOf } from '../../shared/errors.ts';
import { VERSION } from '../package.ts';
import { AdminClient } from './admin-client.ts';
import { withTwoDashes } from './arguments.ts';
import type { CtlCommand, Report } from './command.ts';
import { COMMANDS, GROUPS } from './commands.ts';
import { type ConnectionFlags, connectionOf, defineConnectionFlags } from './connection.ts';
import { line, printable } from './table.ts';
import { Progress, type Terminal } from './terminal.ts';

interface CommonFlags extends ConnectionFlags {
  readonly json?: true;
  readonly yes?: true;
}

/** Runs one invocation and gives its exit status. */
export async function runCtl(args: readonly string[], terminal: Terminal): Promise<number> {
  let status = 0;
  const program = buildProgram(terminal, async (command, parsed) => {
    status = await execute(command, parsed, terminal);
  });
  try {
    await program.parseAsync(withTwoDashes(program, args), { from: 'user' });
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode;
    throw error;
  }
}

function buildProgram(terminal: Terminal, run: (command: CtlCommand, parsed: Command) => Promise<void>): Command {
  const program = new Command('tidemark-ctl')
    .description('Administers a Tidemark cluster. Flags take one dash or two. A node is named by its id or address.')
    .version(VERSION)
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .configureOutput({ writeOut: terminal.out, writeErr: terminal.error })
    .exitOverride();
  defineConnectionFlags(program);
  program.option('--json', 'print JSON instead of text');
  for (const command of COMMANDS) {
    const parsed = declare(program, command.name).description(command.description);
    command.define?.(parsed);
    if (command.isDestructive) parsed.option('-y, --yes', 'do not ask for confirmation');
    if (command.details !== undefined) parsed.addHelpText('after', `\n${command.details}`);
    parsed.action(() => run(command, parsed));
  }
  return program;
}

function declare(program: Command, fullName: string): Command {
  const [first, second] = fullName.split(' ');
  const group = GROUPS.find(({ name }) => name === first);
  if (group === undefined) return program.command(first);
  const parent =
    program.commands.find((each) => each.name() === first) ?? program.command(first).description(group.description);
  return parent.command(second, { isDefault: second === group.usual });
}

async function execute(command: CtlCommand, parsed: Command, terminal: Terminal): Promise<number> {
  const fail = (reason: string): number => {
    terminal.error(line(`${command.name}: ${reason}`));
    return 1;
  };
  try {
    const { json, text, failure, status = 0 } = await invoke(command, parsed, terminal);
    terminal.out(parsed.optsWithGlobals<CommonFlags>().json ? `${JSON.stringify(json, undefined, 2)}\n` : text);
    return failure === undefined ? status : fail(failure);
  } catch (error) {
    return fail(messageOf(error));
  }
}

async function invoke(command: CtlCommand, parsed: Command, terminal: Terminal): Promise<Report> {
  const common = parsed.optsWithGlobals<CommonFlags>();
  const connection = await connectionOf(common, parsed.getOptionValueSourceWithGlobals('user') === 'env');
  const progress = new Progress(terminal);
  try {
    return await command.run({
      client: new AdminClient(connection),
      credentials: connection.credentials,
      args: parsed.args,
      flags: parsed.opts(),
      async confirm(question) {
        if (common.yes || terminal.ask === undefined) return;
        progress.clear();
        const answer = await terminal.ask(`${printable(question)} [y/N]: `);
        if (!/^y(es)?$/i.test(answer.trim())) throw new Error('not confirmed');
      },
      print(text) {
        progress.clear();
        if (!common.json) terminal.out(text);
      },
      progress: (line) => progress.show(line),
    });
  } finally {
    progress.clear();
  }
}
