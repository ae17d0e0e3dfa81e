import type { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { BufferPool } from '../../shared/bytes/buffer-pool.ts';
import { codeOf, LimitError } from '../../shared/errors.ts';
import type { BodyBudget } from './admission.ts';
import { ClientGoneError, HttpError } from './errors.ts';
import type { Exchange } from './exchange.ts';
import { GrowingBody } from './growing-body.ts';

/** Each piece costs a trip through the thread pool. */
const GUNZIP_PIECE_BYTES = 128 * 1024;

/** Reads request bodies whole, within `max-body-size` and the shared budget. */
export class BodyReader {
  private readonly maxBytes: number;
  private readonly pool = new BufferPool();

  constructor(
    private readonly budget: BodyBudget,
    maxBodyBytes: number,
  ) {
    this.maxBytes = maxBodyBytes || Number.POSITIVE_INFINITY;
  }

  /**
   * Gives `use` the body, gunzipped if need be. It is valid, and counts against the budget, until `use` settles. It may
   * lie in a `SharedArrayBuffer`.
   */
  async read<T>(exchange: Exchange, use: (body: Buffer) => T | Promise<T>): Promise<T> {
    const declaredBytes = Number(exchange.request.headers['content-length'] ?? 0);
    if (declaredBytes > this.maxBytes) throw this.tooLarge(declaredBytes);
    if (exchange.request.destroyed) throw new ClientGoneError();
    exchange.inviteBody();
    const isGzipped = exchange.request.headers['content-encoding']?.toLowerCase() === 'gzip';
    const body = new GrowingBody(this.pool, declaredBytes);
    try {
      await (isGzipped ? this.collectGzipped(exchange, body) : this.collect(exchange, exchange.request, body));
      return await use(body.bytes);
    } finally {
      body.release();
      this.budget.release(body.account);
    }
  }

  private collect(exchange: Exchange, source: Readable, body: GrowingBody): Promise<void> {
    return new Promise((resolve, reject) => {
      const fail = (error: unknown): void => {
        source.off('data', receive).off('end', resolve);
        reject(error);
      };
      const receive = (piece: Buffer): void => {
        const sizeBytes = body.length + piece.length;
        if (sizeBytes > this.maxBytes) {
          fail(this.tooLarge(sizeBytes));
          return;
        }
        const turn = this.budget.charge(body.account, piece.length);
        // zlib goes on writing to the memory of its pieces.
        body.append(piece, source === exchange.request);
        if (turn === undefined) return;
        source.pause();
        turn.then(() => source.resume(), fail);
      };
      source.on('data', receive).on('end', resolve);
      source.on('error', (error) => fail(source === exchange.request ? new ClientGoneError() : error));
    });
  }

  private async collectGzipped(exchange: Exchange, body: GrowingBody): Promise<void> {
    const { request } = exchange;
    const gunzip = createGunzip({ chunkSize: GUNZIP_PIECE_BYTES });
    let receivedBytes = 0;
    const count = (piece: Buffer): void => {
      receivedBytes += piece.length;
      if (receivedBytes > this.maxBytes) gunzip.destroy(this.tooLarge(receivedBytes));
    };
    request.on('data', count).on('error', () => gunzip.destroy(new ClientGoneError()));
    request.pipe(gunzip);
    try {
      await this.collect(exchange, gunzip, body);
      // zlib skips whatever follows the last member, and that may be points.
      if (gunzip.bytesWritten < receivedBytes) throw new HttpError(400, 'gzip: invalid header');
    } catch (error) {
      throw describeGunzipFailure(error, receivedBytes);
    } finally {
      request.off('data', count).unpipe(gunzip);
      gunzip.destroy();
    }
  }

  private tooLarge(sizeBytes: number): HttpError {
    const { message } = new LimitError('max-body-size', this.maxBytes, sizeBytes);
    return new HttpError(413, `Request Entity Too Large: ${message}`);
  }
}

/** In InfluxDB's words. */
function describeGunzipFailure(error: unknown, receivedBytes: number): unknown {
  if (!(error instanceof Error) || !codeOf(error)?.startsWith('Z_')) return error;
  if (receivedBytes === 0) return new HttpError(400, 'EOF');
  const gzipHeaderBytes = 10;
  if (codeOf(error) === 'Z_BUF_ERROR' || receivedBytes < gzipHeaderBytes) return new HttpError(400, 'unexpected EOF');
  if (/header|method/.test(error.message)) return new HttpError(400, 'gzip: invalid header');
  return new HttpError(400, error.message.endsWith('check') ? 'gzip: invalid checksum' : `gzip: ${error.message}`);
}
