import { printable } from '../ctl/table.ts';

const REDRAW_MS = 250;
const LOG_MS = 5000;
const ERASE_LINE = '\r\x1b[K';

export interface Terminal {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

export function counted(count: number | bigint, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${Number(count) === 1 ? '' : 's'}`;
}

/** Shows how far a copy has come: as one line that is redrawn on a terminal, and as a line now and then elsewhere. */
export class Progress {
  points = 0;
  /** Of the current subject, from 0 to 1. Zero if that is unknown. */
  share = 0;
  private subject = '';
  private readonly startMs = performance.now();
  private shownMs = this.startMs;
  private isDrawn = false;

  constructor(private readonly terminal: Terminal) {}

  get elapsed(): string {
    return `${((performance.now() - this.startMs) / 1000).toFixed(1)} s`;
  }

  begin(subject: string): void {
    this.subject = subject;
    this.share = 0;
  }

  advance(points: number): void {
    this.points += points;
    const { isTTY, columns } = this.terminal;
    const nowMs = performance.now();
    if (nowMs - this.shownMs < (isTTY ? REDRAW_MS : LOG_MS)) return;
    this.shownMs = nowMs;
    const rate = Math.round((1000 * this.points) / (nowMs - this.startMs)).toLocaleString('en-US');
    const percent = this.share > 0 ? `${Math.floor(100 * Math.min(this.share, 1))}% of ` : '';
    const line = printable(`${counted(this.points, 'point')}, ${rate} a second; ${percent}${this.subject}`);
    this.terminal.write(isTTY ? ERASE_LINE + line.slice(0, (columns || 80) - 1) : `${line}\n`);
    this.isDrawn = isTTY === true;
  }

  /** Prints a line that stays. */
  readonly notify = (text: string): void => {
    this.clear();
    this.terminal.write(`${printable(text)}\n`);
  };

  clear(): void {
    if (this.isDrawn) this.terminal.write(ERASE_LINE);
    this.isDrawn = false;
  }
}
