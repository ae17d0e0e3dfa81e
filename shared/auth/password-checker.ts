import { hash } from 'node:crypto';
import type { Random } from '../host/random.ts';
import type { User } from '../metadata/state.ts';
import { HashQueue } from './hash-queue.ts';
import { passwordMatches, UNMATCHABLE_HASH } from './passwords.ts';
import { Recent } from './recent.ts';

const MAX_REMEMBERED_REFUSALS = 1024;

/** Checks passwords, and pays for the slow hash once for each distinct attempt. It keeps no password. */
export class PasswordChecker {
  /**
   * One attempt for each user. Metadata replaces a user's record whenever it changes the user, so a new password or a
   * revoke drops the entry on every member as it is applied.
   */
  private readonly accepted = new WeakMap<User, string>();
  /** So that agents left with an old password do not keep a core busy. */
  private readonly refused = new Recent<true>(MAX_REMEMBERED_REFUSALS);
  /** Bounded by the queue. */
  private readonly pending = new Map<string, Promise<boolean>>();
  private readonly queue = new HashQueue();
  /** Unknown to clients, so the time that it takes to compare two attempts tells them nothing. */
  private readonly salt: string;

  constructor(random: Random) {
    this.salt = random.id();
  }

  /** `user` is undefined if nobody has that name, which takes as long to refuse as a wrong password. */
  check(user: User | undefined, name: string, password: string, client: string): boolean | Promise<boolean> {
    const stored = user?.passwordHash ?? UNMATCHABLE_HASH;
    const attempt = hash('sha256', `${this.salt}${stored}:${name.length}:${name}${password}`, 'base64');
    if (user !== undefined && this.accepted.get(user) === attempt) return true;
    if (this.refused.get(attempt)) return false;
    return this.checkSlowly(user, attempt, () => this.queue.run(client, () => passwordMatches(password, stored)));
  }

  private async checkSlowly(user: User | undefined, attempt: string, run: () => Promise<boolean>): Promise<boolean> {
    const verdict = this.pending.get(attempt) ?? run().finally(() => this.pending.delete(attempt));
    this.pending.set(attempt, verdict);
    if ((await verdict) && user !== undefined) {
      this.accepted.set(user, attempt);
      return true;
    }
    this.refused.set(attempt, true);
    return false;
  }
}
