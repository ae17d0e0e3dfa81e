/** Each lane has its own connection, so that shipping a file never delays a write or a heartbeat. */
export type Lane = 'main' | 'bulk';

export const LANES: readonly Lane[] = ['main', 'bulk'];

/**
 * Publish and subscribe on named subjects. A message may be lost; a lane usually keeps order and rarely repeats a
 * message, but nothing may depend on either.
 */
export interface Transport {
  /** The largest payload that `publish` takes. */
  readonly maxPayloadBytes: number;
  /** How long a live peer may have no subscriptions while it moves to another server. */
  readonly failoverMs: number;
  /** If the message certainly reached nobody, its `receipt` is given to the `onUndelivered` listener. */
  publish(lane: Lane, subject: string, payload: Uint8Array, receipt?: number): void;
  /** Returns the function that ends the subscription. `receive` may keep the payload, but not change it. */
  subscribe(lane: Lane, subject: string, receive: (payload: Uint8Array) => void): () => void;
  /** Sets the one listener for receipts. It is never called from within `publish`. */
  onUndelivered(listener: (receipt: number) => void): void;
  /** Tells when the main lane is lost and regained; messages went missing in between. Returns the function that ends it. */
  onConnectionChange(listener: (isConnected: boolean) => void): () => void;
  close(): Promise<void>;
}
