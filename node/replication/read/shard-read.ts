import { onAbort } from '../../../shared/abort.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import { isUnreachable } from '../faults.ts';
import { catchUpWith, type Sender, senderOf } from '../sender.ts';
import type { ReadAttempt, ReadOptions, ShardHandler, ShardStream } from '../shard-router.ts';
import { untilAborted } from '../until-aborted.ts';
import type { LaggingShard, ReadMessage, ReadMethod, ReadRequest } from './protocol.ts';
import { type Assignment, ReplicaChoice } from './replica-choice.ts';
import { type ReadParts, serveRead } from './serve.ts';

const MAX_SHARDS_IN_WARNING = 10;
/** Made once, since every read ends with it and a stack trace is costly. */
const SCOPE_CLOSED = new Error('the read has ended');

/** Ends a stream whose shards must be read elsewhere. Callers never see it. */
class ReplicaLostError extends Error {}

/** One read of some shards, through all its changes of replica. */
export class ShardRead<Request, Chunk> {
  private readonly choice: ReplicaChoice;
  private readonly warnings = new Set<string>();

  constructor(
    private readonly parts: ReadParts,
    private readonly method: ReadMethod<Request, Chunk>,
    private readonly handler: ShardHandler<Request, Chunk>,
    private readonly options: ReadOptions,
  ) {
    this.choice = new ReplicaChoice(parts.metadata, parts.lag, Math.floor(parts.host.random.fraction() * 2 ** 30));
  }

  async *stream<Item>(attempt: ReadAttempt<Request, Chunk, Item>): AsyncGenerator<Item, void> {
    for (;;) {
      const scope = new StreamScope(this.options.signal);
      try {
        return yield* attempt((request) =>
          this.choice.assign(this.options.shards).map((assignment) => this.open(assignment, request, scope)),
        );
      } catch (error) {
        if (!(error instanceof ReplicaLostError)) throw error;
      } finally {
        scope.close();
      }
    }
  }

  async collect(request: Request): Promise<Chunk[]> {
    const scope = new StreamScope(this.options.signal);
    const collectFrom = async (shards: readonly ShardId[]): Promise<Chunk[]> => {
      const answers = this.choice.assign(shards).map(async (assignment) => {
        const chunks: Chunk[] = [];
        try {
          for await (const chunk of this.open(assignment, request, scope).chunks) chunks.push(chunk);
          return chunks;
        } catch (error) {
          if (!(error instanceof ReplicaLostError)) throw error;
          return collectFrom(assignment.shards);
        }
      });
      return (await Promise.all(answers)).flat();
    };
    try {
      return await collectFrom(this.options.shards);
    } finally {
      scope.close();
    }
  }

  private open(assignment: Assignment, request: Request, scope: StreamScope): ShardStream<Chunk> {
    const chunks = scope.add(this.chunksOf(assignment, request, senderOf(this.parts.metadata), scope.signal));
    return { node: assignment.node, shards: assignment.shards, chunks };
  }

  /** `sender` is as of the assignment, so that a replica can tell whether that is out of date. */
  private async *chunksOf(
    assignment: Assignment,
    request: Request,
    sender: Sender,
    signal: AbortSignal,
  ): AsyncGenerator<Chunk, void> {
    const { node, shards, lastResorts } = assignment;
    const read = { request, shards, lastResorts: lastResorts.map(({ shard }) => shard), sender };
    let lagging: readonly LaggingShard[] | undefined = [];
    const warnOnce = (): void => {
      if (lagging !== undefined && lastResorts.length > 0) this.warn(assignment, lagging);
      lagging = undefined;
    };
    for await (const message of this.messagesOf(node, read, signal)) {
      if (message.kind === 'chunk') {
        warnOnce();
        yield message.chunk;
      } else if (message.kind === 'lagging') {
        lagging = message.shards;
      } else {
        if (message.kind === 'declined') this.choice.noteDeclined(node, message.shards);
        else if (message.kind === 'moved') await this.learnFrom(message.sender, signal);
        else this.choice.noteFailure(node, message.reason);
        throw new ReplicaLostError();
      }
    }
    warnOnce();
  }

  private learnFrom(sender: Sender, signal: AbortSignal): Promise<void> {
    const blame = (error: unknown): void => this.choice.noteFailure(sender.node, messageOf(error));
    return untilAborted(catchUpWith(this.parts.metadata, sender).catch(blame), signal);
  }

  private messagesOf(node: NodeId, read: ReadRequest<Request>, signal: AbortSignal): AsyncIterable<ReadMessage<Chunk>> {
    const isLocal = node === this.parts.metadata.nodeId;
    return isLocal ? serveRead(this.parts, this.handler, read, signal) : this.remoteMessages(node, read, signal);
  }

  private async *remoteMessages(
    node: NodeId,
    read: ReadRequest<Request>,
    signal: AbortSignal,
  ): AsyncGenerator<ReadMessage<Chunk>, void> {
    const { rpc, metadata } = this.parts;
    const call = new AbortController();
    const unlink = onAbort(signal, () => call.abort(signal.reason));
    const unsubscribe = metadata.liveness.onChange((member, up) => {
      if (member === node && !up) call.abort(new Error('it went down'));
    });
    try {
      yield* rpc.stream(nodePeer(node), this.method, read, { signal: call.signal });
    } catch (error) {
      signal.throwIfAborted();
      if (!call.signal.aborted && !isUnreachable(error)) throw error;
      yield { kind: 'failed', reason: messageOf(error) };
    } finally {
      unlink();
      unsubscribe();
    }
  }

  /** Warns of the last resorts that are behind, as their own node or this one knows it now. */
  private warn({ node, lastResorts }: Assignment, admitted: readonly LaggingShard[]): void {
    const reasons = new Map(admitted.map(({ shard, reason }) => [shard, reason]));
    const shardsByReason = new Map<string, ShardId[]>();
    for (const { shard } of lastResorts) {
      const reason = reasons.get(shard) ?? this.parts.lag.reasonFor({ node, shard });
      if (reason !== undefined) shardsByReason.set(reason, [...(shardsByReason.get(reason) ?? []), shard]);
    }
    for (const [reason, shards] of shardsByReason) {
      const text = `results may be incomplete: no in-sync replica of ${listShards(shards)} is reachable, and the one on node ${node} ${reason}`;
      if (!this.warnings.has(text)) this.options.warn(text);
      this.warnings.add(text);
    }
  }
}

function listShards(shards: readonly ShardId[]): string {
  const more = shards.length > MAX_SHARDS_IN_WARNING ? ` and ${shards.length - MAX_SHARDS_IN_WARNING} more` : '';
  return `${shards.length === 1 ? 'shard' : 'shards'} ${shards.slice(0, MAX_SHARDS_IN_WARNING).join(', ')}${more}`;
}

/** Ends all the streams of one attempt together, wherever their reader left them. */
class StreamScope {
  private readonly controller = new AbortController();
  private readonly streams: AsyncGenerator<unknown, void>[] = [];
  private readonly unlink: () => void;

  constructor(outer: AbortSignal) {
    outer.throwIfAborted();
    this.unlink = onAbort(outer, () => this.controller.abort(outer.reason));
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  add<Chunk>(stream: AsyncGenerator<Chunk, void>): AsyncGenerator<Chunk, void> {
    this.streams.push(stream);
    return stream;
  }

  close(): void {
    this.unlink();
    this.controller.abort(SCOPE_CLOSED);
    for (const stream of this.streams) stream.return().catch(() => undefined);
  }
}
