/** Reads the values of flags and arguments. Each function is a parser for commander. */
import { type Command, InvalidArgumentError, type Option } from 'commander';
import { MILLISECOND, parseDuration } from '../../shared/time/duration.ts';

export function parseHostPort(input: string): string {
  const isAddress = /^[^\s/@?#]+:\d+$/.test(input) && URL.canParse(`http://${input}`);
  if (!isAddress) throw new InvalidArgumentError('expected HOST:PORT');
  return input;
}

export function parseDurationMs(input: string): number {
  const ns = parseDuration(input);
  if (ns === undefined) throw new InvalidArgumentError('expected a duration such as 10s');
  return Number(ns / MILLISECOND);
}

export function parseId(input: string): number {
  if (!/^[1-9]\d{0,14}$/.test(input)) throw new InvalidArgumentError('expected a whole number greater than 0');
  return Number(input);
}

/**
 * Rewrites flags from the spelling of `influxd-ctl`, which is Go's: one dash before a long name, and `=true` or `=false`
 * after a switch. A flag's value stays as it is, even if it looks like a flag.
 */
export function withTwoDashes(program: Command, args: readonly string[]): string[] {
  const rest = [...args];
  const rewritten: string[] = [];
  const options: Option[] = [...program.options];
  let command = program;
  for (let argument = rest.shift(); argument !== undefined; argument = rest.shift()) {
    if (argument === '--') return [...rewritten, argument, ...rest];
    const [, name, value] = /^--?([a-zA-Z][\w-]*)(?:=(.*))?$/s.exec(argument) ?? [];
    if (name === undefined) {
      const subcommand = command.commands.find((each) => each.name() === argument);
      options.push(...(subcommand?.options ?? []));
      command = subcommand ?? command;
      rewritten.push(argument);
      continue;
    }
    const flag = name.length === 1 ? `-${name}` : `--${name}`;
    const takesValue = options.some((each) => each.required && (each.long === flag || each.short === flag));
    if (takesValue) rewritten.push(flag, ...(value === undefined ? rest.splice(0, 1) : [value]));
    else if (value === undefined || value === 'true') rewritten.push(flag);
    else if (value !== 'false') rewritten.push(`${flag}=${value}`);
  }
  return rewritten;
}
