import { onAbort } from '../abort.ts';

export class MailboxClosedError extends Error {
  override readonly name = 'MailboxClosedError';

  constructor() {
    super('the mailbox is closed');
  }
}

interface Sender<Message> {
  readonly message: Message;
  admit(): void;
  refuse(error: unknown): void;
}

/**
 * A bounded queue with many senders and one receiver, in the order of sending. `capacity` is in the unit of `weigh`,
 * by default messages. A message heavier than the whole capacity is let in alone.
 */
export class Mailbox<Message> {
  private readonly messages: Message[] = [];
  private weight = 0;
  private readonly blocked = new Set<Sender<Message>>();
  private wakeReceiver: (() => void) | undefined;
  private closed = false;

  constructor(
    private readonly capacity: number,
    private readonly weigh: (message: Message) => number = () => 1,
  ) {}

  /** The messages that wait, those of blocked senders included. */
  get depth(): number {
    return this.messages.length + this.blocked.size;
  }

  /** Adds the message if there is room now. */
  offer(message: Message): boolean {
    if (this.closed || this.blocked.size > 0 || !this.fits(message)) return false;
    this.push(message);
    return true;
  }

  /** Adds the message, waiting for room. If it rejects, the message was not added. */
  async put(message: Message, signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (this.closed) throw new MailboxClosedError();
    if (this.offer(message)) return;
    let stopListening: (() => void) | undefined;
    await new Promise<void>((admit, refuse) => {
      const sender = { message, admit, refuse };
      this.blocked.add(sender);
      stopListening = onAbort(signal, (reason) => {
        this.blocked.delete(sender);
        refuse(reason);
        this.admitBlocked();
      });
    }).finally(() => stopListening?.());
  }

  /** Waits for a message, then takes up to `limit` of them. Empty only once the mailbox is closed and drained. */
  async take(limit = Number.POSITIVE_INFINITY): Promise<Message[]> {
    while (this.messages.length === 0 && !this.closed) {
      await new Promise<void>((resolve) => {
        this.wakeReceiver = resolve;
      });
    }
    return this.takeWaiting(limit);
  }

  /** As `take`, without waiting. */
  takeWaiting(limit = Number.POSITIVE_INFINITY): Message[] {
    const taken = this.messages.splice(0, limit);
    for (const message of taken) this.weight -= this.weigh(message);
    if (this.messages.length === 0) this.weight = 0;
    this.admitBlocked();
    return taken;
  }

  /** Refuses blocked and later senders. What was already added can still be taken. */
  close(): void {
    this.closed = true;
    for (const sender of this.blocked) sender.refuse(new MailboxClosedError());
    this.blocked.clear();
    this.wakeReceiver?.();
  }

  private fits(message: Message): boolean {
    return this.messages.length === 0 || this.weight + this.weigh(message) <= this.capacity;
  }

  private push(message: Message): void {
    this.messages.push(message);
    this.weight += this.weigh(message);
    this.wakeReceiver?.();
    this.wakeReceiver = undefined;
  }

  private admitBlocked(): void {
    for (const sender of this.blocked) {
      if (!this.fits(sender.message)) return;
      this.blocked.delete(sender);
      this.push(sender.message);
      sender.admit();
    }
  }
}
