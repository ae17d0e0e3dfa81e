import type { Connection } from '../export/connect.ts';
import type { Progress } from '../export/progress.ts';
import type { Checkpoint } from './checkpoint.ts';
import type { Definitions } from './definitions.ts';
import type { ImportFlags } from './flags.ts';
import type { LineCheck } from './line-check.ts';
import type { Sender } from './sender.ts';

export interface Target extends Connection {
  readonly definitions: Definitions;
  readonly sender: Sender;
}

/** What the parts of one import share. */
export interface Job {
  readonly flags: ImportFlags;
  /** Undefined in a dry run. */
  readonly target: Target | undefined;
  readonly checkpoint: Checkpoint;
  readonly check: LineCheck;
  /** Notices and progress go to standard error. */
  readonly progress: Progress;
  /** Prints a line of the result on standard output. */
  readonly print: (text: string) => void;
}
