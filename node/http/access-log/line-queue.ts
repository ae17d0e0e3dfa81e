import type { Host } from '../../../shared/host/host.ts';
import { type SparingLog, sparingLog } from '../../../shared/log/sparing.ts';

/** Lines beyond this are dropped, so that a slow disk under the log holds up no request. */
const MAX_WAITING_CHARACTERS = 4 * 1024 * 1024;

/** Adds text to the end of a file. */
export type Append = (text: string) => Promise<void>;

/** Appends lines in order, and all those that wait at once. */
export class LineQueue {
  private readonly log: SparingLog;
  private waiting = '';
  private draining: Promise<void> | undefined;

  constructor(
    host: Pick<Host, 'log' | 'clock'>,
    private readonly append: Append,
  ) {
    this.log = sparingLog(host);
  }

  add(line: string): void {
    if (this.waiting.length + line.length > MAX_WAITING_CHARACTERS) {
      this.log.warn({ waiting_bytes: this.waiting.length }, 'Dropped a line of the access log');
      return;
    }
    this.waiting += line;
    this.draining ??= this.drain();
  }

  /** Resolves once every line so far has been written or lost. */
  async flush(): Promise<void> {
    await this.draining;
  }

  private async drain(): Promise<void> {
    while (this.waiting !== '') {
      const text = this.waiting;
      this.waiting = '';
      await this.append(text).catch((error) => this.log.warn({ error }, 'Cannot write the access log'));
    }
    this.draining = undefined;
  }
}
