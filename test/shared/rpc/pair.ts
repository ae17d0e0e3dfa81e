import type { NodeId } from '../../../shared/ids.ts';
import { createRpc } from '../../../shared/rpc/endpoint.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import type { Rpc } from '../../../shared/rpc/rpc.ts';
import { type Hop, MemoryNetwork } from '../../../shared/transport/memory.ts';
import type { Transport } from '../../../shared/transport/transport.ts';
import { type TestHost, testHost } from '../../support/host.ts';
import { SeededRandom } from '../../support/seeded-random.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

export const SERVER = nodePeer(1 as NodeId);

/** A client and a server on a virtual network, or one process that is both. */
export class Pair {
  readonly clock = new VirtualClock();
  readonly host: TestHost;
  readonly network: MemoryNetwork;
  readonly serverTransport: Transport;
  readonly server: Rpc;
  readonly client: Rpc;
  readonly hops: Hop[] = [];
  /** The delays after which each copy of a message arrives: none loses it. */
  delaysMs: (hop: Hop) => number[] = () => [1];

  constructor(place: 'remote' | 'local' = 'remote', failoverMs = 0) {
    this.host = testHost({ clock: this.clock, random: new SeededRandom(1) });
    this.network = new MemoryNetwork({
      maxPayloadBytes: 4096,
      carry: (hop, deliver) => {
        this.hops.push(hop);
        for (const delayMs of this.delaysMs(hop)) this.clock.after(delayMs, deliver);
      },
    });
    this.serverTransport = this.network.connect('server');
    this.server = createRpc(testHost({ clock: this.clock, random: new SeededRandom(2) }), this.serverTransport);
    this.server.listen(SERVER);
    this.client =
      place === 'local' ? this.server : createRpc(this.host, { ...this.network.connect('client'), failoverMs });
  }

  /** Loses the `nth` message from `sender`, counting from 1. */
  lose(sender: 'client' | 'server', nth: number): void {
    let left = nth;
    this.delaysMs = ({ from }) => (from === sender && --left === 0 ? [] : [1]);
  }

  /** Of the client. */
  statistic(name: string): Readonly<Record<string, number>> | undefined {
    return this.host.stats.snapshot().find((statistic) => statistic.name === name)?.values;
  }
}
