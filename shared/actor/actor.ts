import { messageOf } from '../errors.ts';
import { Mailbox, MailboxClosedError } from './mailbox.ts';

/** One life of an actor: its state, and what it does with messages. It is never given two things to do at once. */
export type Behaviour<Message, Reply> = (
  | { receive(message: Message): Reply | Promise<Reply> }
  /** Takes everything that waits, as a group commit does. Every sender gets the same reply or error. */
  | { receiveAll(messages: readonly Message[]): Reply | Promise<Reply> }
) & {
  /** Releases what `start` took, after a failure as well as at the end. */
  stop?(): void | Promise<void>;
};

export interface ActorDefinition<Message, Reply> {
  /** What statistics are summed under, such as `shard`. */
  readonly kind: string;
  /** Tells it from others of its kind in logs. */
  readonly id?: string | number;
  /** The mailbox's bound, in the unit of `weigh`: by default, messages. */
  readonly capacity: number;
  weigh?(message: Message): number;
  /** Builds the state, at first and after each failure. `signal` aborts when the actor is told to stop. */
  start(signal: AbortSignal): Behaviour<Message, Reply> | Promise<Behaviour<Message, Reply>>;
  /** Whether an error only refuses its message and leaves the state sound. Any other error restarts the actor. */
  isRefusal?(error: unknown): boolean;
}

export interface Actor<Message, Reply = void> {
  /** Waits for room, then for the reply. `signal` ends only the wait for room. */
  ask(message: Message, signal?: AbortSignal): Promise<Reply>;
  /** Sends without waiting for anything. False if the mailbox is full or the actor is unavailable. */
  tell(message: Message): boolean;
  /** Takes no more messages, finishes those in the mailbox, and stops the behaviour. */
  stop(): Promise<void>;
}

/** The actor has stopped, or cannot start. It did not see the message. */
export class ActorUnavailableError extends Error {
  override readonly name = 'ActorUnavailableError';
}

interface Letter<Message, Reply> {
  readonly message: Message;
  readonly resolve?: (reply: Reply) => void;
  readonly reject?: (error: unknown) => void;
}

/** The mailbox of one actor, which outlasts its failures. The supervisor decides when each life begins. */
export class ActorCell<Message, Reply> {
  private readonly mailbox: Mailbox<Letter<Message, Reply>>;
  /** Set from a failed start until the next attempt, so that senders to a broken actor learn of it at once. */
  private unavailable: ActorUnavailableError | undefined;

  constructor(private readonly definition: ActorDefinition<Message, Reply>) {
    this.mailbox = new Mailbox(definition.capacity, ({ message }) => definition.weigh?.(message) ?? 1);
  }

  get depth(): number {
    return this.mailbox.depth;
  }

  ask(message: Message, signal?: AbortSignal): Promise<Reply> {
    if (this.unavailable) return Promise.reject(this.unavailable);
    return new Promise((resolve, reject) => {
      this.mailbox
        .put({ message, resolve, reject }, signal)
        .catch((error) => reject(error instanceof MailboxClosedError ? this.stoppedError() : error));
    });
  }

  tell(message: Message): boolean {
    return this.unavailable === undefined && this.mailbox.offer({ message });
  }

  /** Runs one life: until the mailbox is closed and drained, or the behaviour fails. */
  async live(signal: AbortSignal): Promise<void> {
    const behaviour = await this.start(signal);
    try {
      for (;;) {
        const letters = await this.mailbox.take('receive' in behaviour ? 1 : undefined);
        if (letters.length === 0) return;
        await this.deliver(behaviour, letters);
      }
    } finally {
      await behaviour.stop?.();
    }
  }

  close(): void {
    this.mailbox.close();
  }

  /** Fails the messages that no life is left to take. */
  abandon(): void {
    this.refuseWaiting(this.stoppedError());
  }

  private async start(signal: AbortSignal): Promise<Behaviour<Message, Reply>> {
    this.unavailable = undefined;
    try {
      return await this.definition.start(signal);
    } catch (cause) {
      this.unavailable = new ActorUnavailableError(`${this.title()} cannot start: ${messageOf(cause)}`, { cause });
      this.refuseWaiting(this.unavailable);
      throw cause;
    }
  }

  private async deliver(behaviour: Behaviour<Message, Reply>, letters: Letter<Message, Reply>[]): Promise<void> {
    try {
      const reply = await ('receive' in behaviour
        ? behaviour.receive(letters[0].message)
        : behaviour.receiveAll(letters.map((letter) => letter.message)));
      for (const letter of letters) letter.resolve?.(reply);
    } catch (error) {
      for (const letter of letters) letter.reject?.(error);
      if (!this.definition.isRefusal?.(error)) throw error;
    }
  }

  private refuseWaiting(error: Error): void {
    while (this.mailbox.depth > 0) for (const letter of this.mailbox.takeWaiting()) letter.reject?.(error);
  }

  private stoppedError(): ActorUnavailableError {
    return new ActorUnavailableError(`${this.title()} has stopped`);
  }

  private title(): string {
    const { kind, id } = this.definition;
    return id === undefined ? kind : `${kind} ${id}`;
  }
}
