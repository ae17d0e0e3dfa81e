import type { Host } from '../host/host.ts';
import { LANES, type Transport } from '../transport/transport.ts';
import { type Caller, type Invocation, RemoteCaller } from './caller.ts';
import { RpcStoppedError } from './errors.ts';
import { Handlers } from './handlers.ts';
import { LocalCaller } from './local-caller.ts';
import { type CallMethod, type Method, type StreamMethod, type Topic, wireName } from './method.ts';
import { type Peer, processPeer } from './peer.ts';
import type { CallHandler, CallOptions, Rpc, StreamHandler } from './rpc.ts';
import { Server } from './server.ts';
import { type Delivery, Wire } from './wire.ts';

type RpcHost = Pick<Host, 'clock' | 'random' | 'log' | 'stats'>;

/** Each `Rpc` needs a transport of its own. It hears only processes that give the same `cluster` name. */
export function createRpc(host: RpcHost, transport: Transport, cluster = 'default'): Rpc {
  return new Endpoint(host, transport, cluster);
}

class Endpoint implements Rpc {
  readonly self: Peer;
  private readonly handlers = new Handlers();
  private readonly wire: Wire;
  private readonly server: Server;
  private readonly local: LocalCaller;
  private readonly remote: RemoteCaller;
  private readonly addresses = new Set<Peer>();
  private readonly undoings = new Set<() => void>();
  private isStopped = false;

  constructor(
    host: RpcHost,
    private readonly transport: Transport,
    cluster: string,
  ) {
    this.self = processPeer(host.random.id());
    this.wire = new Wire(host, transport, cluster, this.self);
    this.server = new Server(host.clock, this.wire, this.handlers);
    this.local = new LocalCaller(host.clock, this.handlers, this.self);
    this.remote = new RemoteCaller(host.clock, this.wire, transport.failoverMs);
    transport.onUndelivered((receipt) => this.remote.undelivered(receipt));
    this.listen(this.self);
    const { statistics } = this.remote;
    this.untilStopped(host.stats.register('rpc', {}, () => ({ ...statistics.totals, ...this.wire.counters })));
    this.untilStopped(host.stats.registerMany(() => statistics.byPeer()));
  }

  listen(peer: Peer): () => void {
    const subscriptions = LANES.map((lane) => this.wire.listen(peer, lane, (delivery) => this.receive(delivery)));
    this.addresses.add(peer);
    return this.untilStopped(() => {
      this.addresses.delete(peer);
      for (const unsubscribe of subscriptions) unsubscribe();
    });
  }

  handle<Request, Reply>(method: CallMethod<Request, Reply>, handler: CallHandler<Request, Reply>): () => void {
    return this.handlers.add('call', method, handler);
  }

  async call<Request, Reply>(
    peer: Peer,
    method: CallMethod<Request, Reply>,
    request: Request,
    options?: CallOptions,
  ): Promise<Reply> {
    return (await this.callerFor(peer).call(invocationOf(peer, method, request, options))) as Reply;
  }

  handleStream<Request, Item>(method: StreamMethod<Request, Item>, handler: StreamHandler<Request, Item>): () => void {
    return this.handlers.add('stream', method, handler);
  }

  async *stream<Request, Item>(
    peer: Peer,
    method: StreamMethod<Request, Item>,
    request: Request,
    options?: CallOptions,
  ): AsyncGenerator<Item, void> {
    yield* this.callerFor(peer).stream(invocationOf(peer, method, request, options)) as AsyncGenerator<Item, void>;
  }

  publish<Message>(topic: Topic<Message>, message: Message): void {
    if (this.isStopped) return;
    this.wire.send(
      { to: `topic.${wireName(topic)}`, lane: 'main', compress: true },
      { kind: 'broadcast', body: message },
    );
  }

  subscribe<Message>(topic: Topic<Message>, listener: (message: Message, sender: Peer) => void): () => void {
    return this.untilStopped(
      this.wire.listen(`topic.${wireName(topic)}`, 'main', ({ envelope, from }) => {
        if (envelope.kind === 'broadcast') listener(envelope.body as Message, from);
      }),
    );
  }

  onConnectionChange(listener: (isConnected: boolean) => void): () => void {
    return this.untilStopped(this.transport.onConnectionChange(listener));
  }

  stop(): void {
    this.isStopped = true;
    for (const undo of this.undoings) undo();
    this.server.stop();
    this.local.stop();
    this.remote.stop();
  }

  private callerFor(peer: Peer): Caller {
    if (this.isStopped) throw new RpcStoppedError();
    return this.addresses.has(peer) ? this.local : this.remote;
  }

  private receive(delivery: Delivery): void {
    const { envelope } = delivery;
    switch (envelope.kind) {
      case 'call':
      case 'stream':
      case 'poll':
      case 'cancel':
        this.server.receive({ ...delivery, envelope });
        break;
      case 'broadcast':
        break;
      default:
        this.remote.receive({ ...delivery, envelope });
    }
  }

  /** Returns a function that runs `undo` once, which `stop` does at the latest. */
  private untilStopped(undo: () => void): () => void {
    const undoOnce = (): void => void (this.undoings.delete(undoOnce) && undo());
    this.undoings.add(undoOnce);
    if (this.isStopped) undoOnce();
    return undoOnce;
  }
}

function invocationOf(peer: Peer, method: Method, request: unknown, options: CallOptions = {}): Invocation {
  options.signal?.throwIfAborted();
  const { timeoutMs = method.timeoutMs, signal, onAbsent } = options;
  return { peer, method, request, timeoutMs, signal, onAbsent };
}
