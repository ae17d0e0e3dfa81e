import { LimitError } from '../errors.ts';
import { AccessError } from './errors.ts';

const MAX_WAITING = 1024;
const MAX_WAITING_PER_CLIENT = 128;

/**
 * Runs slow hashes one at a time, because they share Node's four pool threads with every write to disk. Clients take
 * turns, so one that sends many wrong passwords delays another's login by a hash or two.
 */
export class HashQueue {
  /** In the order of their turns. */
  private readonly lines = new Map<string, (() => void)[]>();
  private waiting = 0;
  private isBusy = false;

  /** Rejects with a 503 if too many wait. */
  async run<Result>(client: string, work: () => Promise<Result>): Promise<Result> {
    if (this.isBusy) await this.waitForTurn(client);
    this.isBusy = true;
    try {
      return await work();
    } finally {
      this.startNext();
    }
  }

  private waitForTurn(client: string): Promise<void> {
    const line = this.lines.get(client) ?? [];
    checkRoom('waiting logins', MAX_WAITING, this.waiting);
    checkRoom('waiting logins per client', MAX_WAITING_PER_CLIENT, line.length);
    this.waiting++;
    this.lines.set(client, line);
    return new Promise((resolve) => line.push(resolve));
  }

  private startNext(): void {
    this.isBusy = this.waiting > 0;
    if (!this.isBusy) return;
    const [[client, [start, ...rest]]] = this.lines;
    this.lines.delete(client);
    if (rest.length > 0) this.lines.set(client, rest);
    this.waiting--;
    start();
  }
}

function checkRoom(name: string, limit: number, taken: number): void {
  if (taken >= limit) throw new AccessError(503, new LimitError(name, limit, taken + 1).message);
}
