import type { Writable } from 'node:stream';
import { constants, createGzip, gzipSync } from 'node:zlib';
import { onAbort } from '../../../shared/abort.ts';
import type { Clock } from '../../../shared/host/clock.ts';
import { ClientGoneError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';

/** Results are repetitive enough that the fastest level gives most of the gain. */
const GZIP_OPTIONS = { level: constants.Z_BEST_SPEED, chunkSize: 64 * 1024 };
/** Below this, compressing costs less than a trip through the thread pool. */
const MAX_INLINE_GZIP_BYTES = 32 * 1024;

export function acceptsGzip(exchange: Exchange): boolean {
  return /gzip(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(exchange.request.headers['accept-encoding'] ?? '');
}

/** The body of a 200, gzipped if the client accepts that. The headers go out with the first bytes. */
export class ReplyStream {
  /** Before gzip. */
  sentBytes = 0;
  private readonly isGzipped: boolean;
  private target: Writable | undefined;

  /** `gone` is aborted when the connection closes. A write that fails may be the first to learn of that. */
  constructor(
    private readonly exchange: Exchange,
    private readonly clock: Clock,
    private readonly gone: AbortController,
  ) {
    this.isGzipped = acceptsGzip(exchange);
  }

  /** Resolves once `bytes` may be reused, which takes as long as the client takes to read. */
  async write(bytes: Uint8Array): Promise<void> {
    const { signal } = this.gone;
    signal.throwIfAborted();
    const target = this.target ?? this.open();
    this.sentBytes += bytes.length;
    await new Promise<void>((resolve, reject) => {
      const stopListening = onAbort(signal, reject);
      target.write(bytes, (error) => {
        if (error) this.gone.abort(new ClientGoneError());
        stopListening();
        resolve();
      });
    });
    // A socket with room calls back without a turn of the event loop, which would starve every other request.
    await this.clock.yield();
  }

  end(bytes: Uint8Array): void {
    this.sentBytes += bytes.length;
    if (this.target !== undefined || (this.isGzipped && bytes.length > MAX_INLINE_GZIP_BYTES)) {
      (this.target ?? this.open()).end(bytes);
      return;
    }
    if (this.isGzipped) this.exchange.addHeader('Content-Encoding', 'gzip');
    this.exchange.send(200, this.exchange.mediaType, this.isGzipped ? gzipSync(bytes, GZIP_OPTIONS) : bytes);
  }

  private open(): Writable {
    const { exchange } = this;
    if (this.isGzipped) exchange.addHeader('Content-Encoding', 'gzip');
    exchange.begin(200, exchange.mediaType);
    this.target = exchange.response;
    if (this.isGzipped) {
      const gzip = createGzip({ ...GZIP_OPTIONS, flush: constants.Z_SYNC_FLUSH });
      gzip.on('error', (error) => exchange.response.destroy(error)).pipe(exchange.response);
      exchange.response.once('close', () => gzip.destroy());
      this.target = gzip;
    }
    return this.target;
  }
}
