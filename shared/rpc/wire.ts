import { decodeFrame, encodeFrame, type FrameFormat } from '../bytes/frame.ts';
import type { Host } from '../host/host.ts';
import { type SparingLog, sparingLog } from '../log/sparing.ts';
import type { Lane, Transport } from '../transport/transport.ts';
import { MessageCodec } from './codec.ts';
import type { Envelope } from './envelope.ts';
import { FrameJoiner, splitFrame } from './parts.ts';
import type { Peer } from './peer.ts';

/** NATS disconnects a reader that is further behind than this, so anything larger has to be a stream. */
const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;
const PLAIN: FrameFormat = { name: 'RPC message', magic: 'TMRP', version: 1, maxBytes: MAX_MESSAGE_BYTES };
const COMPRESSED: FrameFormat = { ...PLAIN, compress: true };

export interface Route {
  /** A peer, or the address of a topic. */
  readonly to: string;
  readonly lane: Lane;
  readonly compress: boolean;
}

export interface Size {
  /** Before compression. Windows count these, since they bound the reader's memory. */
  readonly plainBytes: number;
  readonly wireBytes: number;
}

export interface Delivery<Kind extends Envelope = Envelope> extends Size {
  readonly from: Peer;
  readonly lane: Lane;
  readonly envelope: Kind;
}

/** Carries envelopes over a transport: encoded, framed, compressed and split. */
export class Wire {
  readonly counters = { rpcReadBytes: 0, rpcWriteBytes: 0, rpcDiscarded: 0 };
  private readonly codec = new MessageCodec();
  private readonly log: SparingLog;

  constructor(
    private readonly host: Pick<Host, 'clock' | 'random' | 'log'>,
    private readonly transport: Transport,
    private readonly cluster: string,
    private readonly self: Peer,
  ) {
    this.log = sparingLog(host);
  }

  /** Throws, having sent nothing, if the envelope cannot be encoded or is too large. */
  send({ to, lane, compress }: Route, envelope: Envelope, receipt?: number): Size {
    const plain = this.codec.encode([this.self, envelope]);
    const frame = encodeFrame(compress ? COMPRESSED : PLAIN, plain);
    const { maxPayloadBytes } = this.transport;
    const parts = frame.length > maxPayloadBytes ? splitFrame(frame, maxPayloadBytes, this.host.random.id()) : [frame];
    const subject = this.subjectOf(to, lane);
    // One receipt is enough: without its first part, a message cannot be joined.
    for (const part of parts) this.transport.publish(lane, subject, part, part === parts[0] ? receipt : undefined);
    this.counters.rpcWriteBytes += frame.length;
    return { plainBytes: plain.length, wireBytes: frame.length };
  }

  /** Returns the function that stops listening. */
  listen(address: string, lane: Lane, receive: (delivery: Delivery) => void): () => void {
    const joiner = new FrameJoiner(this.host.clock, 2 * MAX_MESSAGE_BYTES);
    return this.transport.subscribe(lane, this.subjectOf(address, lane), (payload) => {
      try {
        const frame = joiner.add(payload);
        if (frame !== undefined) receive(this.open(frame, lane));
      } catch (error) {
        this.counters.rpcDiscarded++;
        this.log.warn({ address, error }, 'Discarded a message');
      }
    });
  }

  private open(frame: Uint8Array, lane: Lane): Delivery {
    this.counters.rpcReadBytes += frame.length;
    const plain = decodeFrame(PLAIN, frame);
    const [from, envelope] = this.codec.decode(plain) as [Peer, Envelope];
    return { from, lane, envelope, plainBytes: plain.length, wireBytes: frame.length };
  }

  private subjectOf(address: string, lane: Lane): string {
    return `tidemark.${this.cluster}.${address}.${lane}`;
  }
}
