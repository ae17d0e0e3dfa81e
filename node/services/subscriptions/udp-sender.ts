import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { codeOf } from '../../../shared/errors.ts';
import type { Piece } from './lines.ts';
import type { Sender } from './sender.ts';

/** Fits an Ethernet frame, so that a datagram is not fragmented. A longer line travels alone. */
const DATAGRAM_BYTES = 1400;

export class UdpSender implements Sender {
  constructor(private readonly destination: URL) {}

  /** A socket for each piece follows the destination's name when its address changes. */
  async send(piece: Piece): Promise<void> {
    const { address, family } = await lookup(this.destination.hostname.replace(/^\[|\]$/g, ''), { verbatim: false });
    const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
    let failure: Error | undefined;
    socket.on('error', (error) => {
      failure = error;
    });
    try {
      socket.connect(Number(this.destination.port), address);
      await once(socket, 'connect');
      for (const datagram of datagramsOf(piece)) {
        const error = await sendOne(socket, datagram);
        failure ??= error;
        // A line too long for any datagram is no reason to hold back the others.
        if (failure !== undefined && codeOf(failure) !== 'EMSGSIZE') break;
      }
    } finally {
      socket.close();
    }
    if (failure !== undefined) throw failure;
  }
}

function sendOne(socket: Socket, datagram: Buffer): Promise<Error | undefined> {
  return new Promise((resolve) => socket.send(datagram, (error) => resolve(error ?? undefined)));
}

function* datagramsOf({ bytes, lineEnds }: Piece): Generator<Buffer> {
  let start = 0;
  for (const [line, end] of lineEnds.entries()) {
    if (line + 1 < lineEnds.length && lineEnds[line + 1] - start <= DATAGRAM_BYTES) continue;
    yield bytes.subarray(start, end);
    start = end;
  }
}
