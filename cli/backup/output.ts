import { formatGoDuration } from '../../shared/time/duration.ts';
import type { Invocation } from '../ctl/command.ts';
import { printable } from '../ctl/table.ts';

/** Prints a line that may hold names of users' choosing. */
export function say({ print }: Pick<Invocation<unknown>, 'print'>, line: string): void {
  print(`${printable(line)}\n`);
}

/** Returns the function that tells the time since this call, as Go would. */
export function stopwatch(): () => string {
  const startMs = performance.now();
  return () => formatGoDuration(BigInt(Math.round(performance.now() - startMs)) * 1_000_000n);
}

/** Counts the bytes of a long job, and shows them. */
export class Meter {
  bytes = 0;
  private shownMiB = 0;

  constructor(
    private readonly invocation: Pick<Invocation<unknown>, 'progress'>,
    private readonly verb: string,
    public totalBytes?: number,
  ) {}

  readonly add = (count: number): void => {
    this.bytes += count;
    const doneMiB = Math.floor(this.bytes / 2 ** 20);
    if (doneMiB === this.shownMiB) return;
    this.shownMiB = doneMiB;
    const share = this.totalBytes ? ` (${Math.min(100, Math.floor((100 * this.bytes) / this.totalBytes))}%)` : '';
    this.invocation.progress(`${this.verb} ${doneMiB} MiB${share}`);
  };
}
