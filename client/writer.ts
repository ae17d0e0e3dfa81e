import { LimitError } from '../shared/errors.ts';
import type { WriteOptions } from './options.ts';
import type { Point } from './point.ts';

const DEFAULT_BATCH_SIZE = 5000;
const DEFAULT_FLUSH_INTERVAL_MS = 1000;
const DEFAULT_MAX_BUFFERED_BYTES = 64 << 20;
/** Well below a server's `max-body-size`. */
const MAX_BATCH_BYTES = 4 << 20;

export interface WriterOptions extends WriteOptions {
  /** Points in a request. 5,000 by default. */
  readonly batchSize?: number;
  /** The longest that a point waits for its batch to fill. 1,000 by default. */
  readonly flushIntervalMs?: number;
  /** Beyond this much that the server has not yet taken, `write` refuses. 64 MiB by default. */
  readonly maxBufferedBytes?: number;
  /** Told of each batch that failed for good, with its line protocol. Without it, the writer's next call rejects. */
  readonly onError?: (error: unknown, lines: string) => void;
}

/** Gathers points into batches, and sends those one at a time, so that a later point replaces an earlier one. */
export class Writer {
  private lines: string[] = [];
  private batchBytes = 0;
  private bufferedBytes = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;
  /** Resolves once every batch so far has been sent or has failed. */
  private sent: Promise<void> = Promise.resolve();
  private failure: { readonly error: unknown } | undefined;
  private isClosed = false;

  /** Use `Client.writer`. */
  constructor(
    private readonly options: WriterOptions,
    private readonly format: (point: Point) => string,
    private readonly send: (lines: string) => Promise<void>,
    private readonly onClose: () => void,
  ) {}

  /** Resolves when there is room for more; only `flush` says that the point is stored. If it rejects, the point was not taken. */
  async write(point: Point): Promise<void> {
    if (this.isClosed) throw new Error('the writer is closed');
    this.throwFailure();
    const {
      batchSize = DEFAULT_BATCH_SIZE,
      flushIntervalMs = DEFAULT_FLUSH_INTERVAL_MS,
      maxBufferedBytes = DEFAULT_MAX_BUFFERED_BYTES,
    } = this.options;
    const line = this.format(point);
    const sizeBytes = Buffer.byteLength(line);
    if (this.bufferedBytes + sizeBytes > maxBufferedBytes) {
      throw new LimitError('maxBufferedBytes', maxBufferedBytes, this.bufferedBytes + sizeBytes);
    }
    this.lines.push(line);
    this.batchBytes += sizeBytes;
    this.bufferedBytes += sizeBytes;
    if (this.lines.length < batchSize && this.batchBytes < Math.min(MAX_BATCH_BYTES, maxBufferedBytes / 4)) {
      this.timer ??= setTimeout(() => this.dispatch(), flushIntervalMs);
      return;
    }
    const earlier = this.sent;
    this.dispatch();
    await earlier;
  }

  /** Resolves once every point so far is stored, or has gone to `onError`. */
  async flush(): Promise<void> {
    this.dispatch();
    await this.sent;
    this.throwFailure();
  }

  /** Flushes, and takes no more points. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.flush().finally(this.onClose);
  }

  private dispatch(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.lines.length === 0) return;
    const lines = this.lines.join('');
    const sizeBytes = this.batchBytes;
    this.lines = [];
    this.batchBytes = 0;
    const { onError } = this.options;
    this.sent = this.sent
      .then(() => this.send(lines))
      .catch(onError && ((error) => onError(error, lines)))
      .catch((error) => {
        this.failure ??= { error };
      })
      .finally(() => {
        this.bufferedBytes -= sizeBytes;
      });
  }

  private throwFailure(): void {
    const { failure } = this;
    this.failure = undefined;
    if (failure !== undefined) throw failure.error;
  }
}
