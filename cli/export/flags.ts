/** The flags that `import`, `export` and `stress` share. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseDuration } from '../../shared/time/duration.ts';
import { ALL_TIME, intersect, type TimeRange, type Timestamp } from '../../shared/time/range.ts';
import { parseRfc3339 } from '../../shared/time/rfc3339.ts';

/** It ran to the end, and yet some points were rejected or left out. Other failures exit with 1. */
export const INCOMPLETE_STATUS = 2;

export interface ConnectionFlags {
  readonly url: string;
  readonly username?: string;
  readonly password?: string;
  readonly caCert?: string;
  readonly insecure?: boolean;
  readonly retryFor: string;
}

export interface SelectionFlags {
  readonly database?: string;
  readonly retention?: string;
  readonly start?: Timestamp;
  readonly end?: Timestamp;
}

export function addConnectionFlags(command: Command): Command {
  return command
    .optionsGroup('Connection:')
    .option('--url <URL[,URL]>', 'the server, or several nodes of a cluster', 'http://127.0.0.1:8086')
    .addOption(new Option('--username <NAME>', 'the user').env('INFLUX_USERNAME'))
    .addOption(new Option('--password <PASSWORD>', 'the password').env('INFLUX_PASSWORD'))
    .option('--ca-cert <FILE>', 'certificates to trust for HTTPS')
    .option('--insecure', 'accept any certificate')
    .option('--retry-for <DURATION>', 'how long to retry a request that fails', checkDuration, '5m');
}

export function addRangeFlags(command: Command): Command {
  return command
    .option('--start <TIME>', 'only points at or after this RFC3339 time or date', readTime)
    .option('--end <TIME>', 'only points at or before this RFC3339 time or date', readTime);
}

export function rangeOf({ start = ALL_TIME.start, end = ALL_TIME.end }: SelectionFlags): TimeRange {
  if (end < start) throw new Error('--end is before --start');
  return intersect(ALL_TIME, { start, end: end + 1n });
}

function readTime(text: string): Timestamp {
  const time = parseRfc3339(text) ?? parseRfc3339(`${text}T00:00:00Z`);
  if (time === undefined) throw new InvalidArgumentError('Expected a time such as 2024-01-31T00:00:00Z.');
  return time;
}

export function checkDuration(text: string): string {
  if (parseDuration(text) === undefined) throw new InvalidArgumentError('Expected a duration such as 90s.');
  return text;
}
