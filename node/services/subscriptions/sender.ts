import type { Piece } from './lines.ts';

/** The way to one destination. */
export interface Sender {
  /** Rejects if the destination is known not to have taken the piece. */
  send(piece: Piece): Promise<void>;
  /** Frees its connections, and fails what waits on them. */
  close?(): void;
}
