import { printable } from './table.ts';

/** In a log, a line of progress this often is enough. */
const LOGGED_PROGRESS_MS = 5000;
const ERASE_LINE = '\r\x1b[K';

export interface Terminal {
  out(text: string): void;
  error(text: string): void;
  /** Asks, and gives the line that is typed. Absent if the input is not a terminal. */
  ask?(question: string): Promise<string>;
  /** The width of the screen that shows `error`; absent if none does. */
  readonly columns?: number;
}

/** Shows how far a long job has come. */
export class Progress {
  private shown: string | undefined;
  private shownAtMs = Number.NEGATIVE_INFINITY;

  constructor(private readonly terminal: Terminal) {}

  show(line: string): void {
    const { columns, error } = this.terminal;
    const isTooSoon = columns === undefined && performance.now() - this.shownAtMs < LOGGED_PROGRESS_MS;
    if (line === this.shown || isTooSoon) return;
    this.shown = line;
    this.shownAtMs = performance.now();
    error(columns === undefined ? `${printable(line)}\n` : ERASE_LINE + printable(line).slice(0, columns - 1));
  }

  /** Makes room for other output. */
  clear(): void {
    if (this.shown !== undefined && this.terminal.columns !== undefined) this.terminal.error(ERASE_LINE);
    this.shown = undefined;
  }
}
