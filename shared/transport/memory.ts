import type { Lane, Transport } from './transport.ts';

/** One message on its way between two connections, which are known by the names given to `connect`. */
export interface Hop {
  readonly from: string;
  readonly to: string;
  readonly lane: Lane;
  readonly subject: string;
}

/** How the network behaves. A simulation supplies its faults here. */
export interface NetworkConditions {
  readonly maxPayloadBytes: number;
  /** False hides the subscriber, so that the sender may learn that nobody got the message. */
  isVisible(hop: Hop): boolean;
  /** Calls `deliver` later: once, or never to lose the message, or twice to repeat it. */
  carry(hop: Hop, deliver: () => void): void;
}

const PERFECT: NetworkConditions = {
  maxPayloadBytes: 1024 * 1024,
  isVisible: () => true,
  carry: (_hop, deliver) => queueMicrotask(deliver),
};

interface Subscriber {
  readonly name: string;
  readonly lane: Lane;
  readonly receive: (payload: Uint8Array) => void;
}

/** A network inside one process. */
export class MemoryNetwork {
  private readonly conditions: NetworkConditions;
  private readonly subscribers = new Map<string, Set<Subscriber>>();
  private readonly cutOff = new Set<string>();
  private readonly watchers = new Set<{ readonly name: string; readonly listener: (isConnected: boolean) => void }>();

  constructor(conditions: Partial<NetworkConditions> = {}) {
    this.conditions = { ...PERFECT, ...conditions };
  }

  /** Closing the connection takes effect at once, as the death of a process would. */
  connect(name: string): Transport {
    const subscriptions = new Set<() => void>();
    let undelivered: ((receipt: number) => void) | undefined;
    let isOpen = true;
    return {
      maxPayloadBytes: this.conditions.maxPayloadBytes,
      failoverMs: 0,
      publish: (lane, subject, payload, receipt) => {
        if (!isOpen || this.send(name, lane, subject, payload) || receipt === undefined) return;
        queueMicrotask(() => isOpen && undelivered?.(receipt));
      },
      subscribe: (lane, subject, receive) => {
        const unsubscribe = isOpen ? this.add(subject, { name, lane, receive }) : () => undefined;
        subscriptions.add(unsubscribe);
        return () => void (subscriptions.delete(unsubscribe) && unsubscribe());
      },
      onUndelivered: (listener) => {
        undelivered = listener;
      },
      onConnectionChange: (listener) => {
        const watcher = { name, listener };
        const unwatch = (): void => void this.watchers.delete(watcher);
        this.watchers.add(watcher);
        subscriptions.add(unwatch);
        return unwatch;
      },
      close: async () => {
        isOpen = false;
        for (const unsubscribe of subscriptions) unsubscribe();
        subscriptions.clear();
      },
    };
  }

  /** Cuts the connections of this name off from all others, or lets them back, and tells them so. */
  setConnected(name: string, isConnected: boolean): void {
    if (this.cutOff.has(name) !== isConnected) return;
    if (isConnected) this.cutOff.delete(name);
    else this.cutOff.add(name);
    for (const watcher of this.watchers) if (watcher.name === name) watcher.listener(isConnected);
  }

  private add(subject: string, subscriber: Subscriber): () => void {
    const subscribers = this.subscribers.get(subject) ?? new Set();
    this.subscribers.set(subject, subscribers.add(subscriber));
    return () => {
      subscribers.delete(subscriber);
      if (subscribers.size === 0) this.subscribers.delete(subject);
    };
  }

  /** Whether anyone was there to send to. */
  private send(from: string, lane: Lane, subject: string, payload: Uint8Array): boolean {
    const { maxPayloadBytes } = this.conditions;
    if (payload.length > maxPayloadBytes) throw new RangeError(`a payload is limited to ${maxPayloadBytes} bytes`);
    const subscribers = this.subscribers.get(subject) ?? new Set();
    let isSent = false;
    for (const subscriber of subscribers) {
      const hop = { from, to: subscriber.name, lane, subject };
      if (subscriber.lane !== lane || this.isCut(hop) || !this.conditions.isVisible(hop)) continue;
      isSent = true;
      this.conditions.carry(hop, () => subscribers.has(subscriber) && !this.isCut(hop) && subscriber.receive(payload));
    }
    return isSent;
  }

  private isCut({ from, to }: Hop): boolean {
    return this.cutOff.has(from) || this.cutOff.has(to);
  }
}
