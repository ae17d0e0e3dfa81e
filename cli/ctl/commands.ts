import { backup, restore } from '../backup/commands.ts';
import type { CommandGroup, CtlCommand } from './command.ts';
import { show, showShards } from './listings.ts';

export const GROUPS: readonly CommandGroup[] = [];

/** In the order of `--help`. */
export const COMMANDS: readonly CtlCommand[] = [show, showShards, backup, restore];
