import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A loopback TCP relay to one NATS server, which a test can cut. */
export interface Relay {
  readonly url: string;
  /** `reset` breaks connections, and `silent` leaves them open and carries nothing. */
  cut(how: 'reset' | 'silent'): void;
  mend(): void;
}

/** It is closed when the current test ends. */
export async function startRelay(targetPort: number): Promise<Relay> {
  const sockets = new Set<Socket>();
  let isCut = false;
  const destroyAll = (): void => {
    for (const socket of sockets) socket.destroy();
  };
  const forward = (from: Socket, to: Socket): void => {
    sockets.add(from.setNoDelay());
    from.on('data', (bytes) => isCut || to.write(bytes));
    from.on('error', () => undefined);
    from.on('close', () => {
      sockets.delete(from);
      to.destroy();
    });
  };
  const server = createServer((client) => {
    if (isCut) return void client.destroy();
    const target = connect(targetPort, '127.0.0.1');
    forward(client, target);
    forward(target, client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    destroyAll();
  });
  return {
    url: `nats://127.0.0.1:${(server.address() as AddressInfo).port}`,
    cut(how) {
      isCut = true;
      if (how === 'reset') destroyAll();
    },
    mend() {
      // A stream that has lost bytes cannot go on.
      destroyAll();
      isCut = false;
    },
  };
}
