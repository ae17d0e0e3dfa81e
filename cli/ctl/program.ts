import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { messageOf } from '../../shared/errors.ts';
import { MILLISECOND, parseDuration } from '../../shared/time/duration.ts';
import { VERSION } from '../package.ts';
import { AdminClient } from './admin-client.ts';
import type { CtlCommand } from './command.ts';
import { show, showShards } from './listings.ts';

const COMMANDS: readonly CtlCommand[] = [show, showShards];

/** The longest delay that a timer takes. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export interface Terminal {
  out(text: string): void;
  error(text: string): void;
}

interface GlobalFlags {
  readonly bind: string;
  readonly timeout: number;
  readonly json?: true;
}

function parseBind(input: string): string {
  const isAddress = /^[^\s/@?#]+:\d+$/.test(input) && URL.canParse(`http://${input}`);
  if (!isAddress) throw new InvalidArgumentError('expected HOST:PORT');
  return input;
}

function parseTimeoutMs(input: string): number {
  const ns = parseDuration(input);
  if (ns === undefined || ns < MILLISECOND) throw new InvalidArgumentError('expected a duration such as 10s');
  return Math.min(Number(ns / MILLISECOND), LONGEST_TIMEOUT_MS);
}

/** `influxd-ctl` spells long flags with one dash. */
function withTwoDashes(argument: string): string {
  return /^-[a-z][a-z-]+(=|$)/.test(argument) ? `-${argument}` : argument;
}

function buildProgram(terminal: Terminal): Command {
  const program = new Command('tidemark-ctl')
    .description('Administers a Tidemark cluster. Flags take one dash or two.')
    .version(VERSION)
    .option('--bind <host:port>', 'a coordinator, or `tidemark serve`', parseBind, 'localhost:8091')
    .addOption(new Option('--timeout <duration>', 'how long to wait').argParser(parseTimeoutMs).default(10_000, '10s'))
    .option('--json', 'print JSON instead of text')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ writeOut: terminal.out, writeErr: terminal.error })
    .exitOverride();
  for (const command of COMMANDS) {
    program
      .command(command.name)
      .description(command.description)
      .action(async () => {
        const { bind, timeout, json } = program.opts<GlobalFlags>();
        const report = await command
          .run(new AdminClient(bind, timeout))
          .catch((error) => program.error(`${command.name}: ${messageOf(error)}`));
        terminal.out(json ? `${JSON.stringify(report.json, undefined, 2)}\n` : report.text);
      });
  }
  return program;
}

/** Runs one invocation and gives its exit status. */
export async function runCtl(args: readonly string[], terminal: Terminal): Promise<number> {
  try {
    await buildProgram(terminal).parseAsync(args.map(withTwoDashes), { from: 'user' });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode;
    throw error;
  }
}
