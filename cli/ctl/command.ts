import type { Command } from 'commander';
import type { AdminClient } from './admin-client.ts';
import type { Credentials } from './credentials.ts';

/** What a command found or did, in both of the forms that it can be printed in. */
export interface Report {
  readonly json: unknown;
  readonly text: string;
  /** Why the command fails although it has something to print, as when it reached only some nodes. */
  readonly failure?: string;
  /** The exit status, where it is neither 0 nor the 1 of a `failure`. */
  readonly status?: number;
}

/** One run of a command. */
export interface Invocation<Flags> {
  readonly client: AdminClient;
  readonly credentials: Credentials;
  readonly args: readonly string[];
  /** The command's own, as commander names them. */
  readonly flags: Flags;
  /** Throws unless the operator agrees, gave `-y` or is not at a terminal. */
  confirm(question: string): Promise<void>;
  /** Prints ahead of the report, except under `--json`. */
  print(text: string): void;
  /** Says how far a long job has come, on standard error. At a terminal each line replaces the last. */
  progress(line: string): void;
}

export interface CtlCommand<Flags = unknown> {
  /** Two words make a subcommand, such as `entropy show`. */
  readonly name: string;
  readonly description: string;
  /** What `--help` adds after the flags. */
  readonly details?: string;
  /** Gives it `-y`, for `confirm`. */
  readonly isDestructive?: true;
  /** Adds arguments and flags. */
  define?(command: Command): void;
  /** What it throws is printed as `<name>: <message>`, and the exit status is 1. */
  run(invocation: Invocation<Flags>): Promise<Report>;
}

/** A word that has subcommands. */
export interface CommandGroup {
  readonly name: string;
  readonly description: string;
  /** The subcommand that runs if none is named. */
  readonly usual?: string;
}
