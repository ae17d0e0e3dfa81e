import type { Client } from '../../client/client.ts';
import { RejectedPointsError, ResponseError } from '../../client/errors.ts';
import { messageOf } from '../../shared/errors.ts';
import type { Batch, Rejection } from './batch.ts';
import type { Definitions } from './definitions.ts';
import type { ImportFlags } from './flags.ts';
import type { LineCheck } from './line-check.ts';

/** How often one import may halve a batch to find the lines that the server dropped. Later it names stretches. */
const MAX_HALVINGS = 2000;

/** Sends batches, and works out which of their lines the server did not store. */
export class Sender {
  private halvingsLeft = MAX_HALVINGS;
  private tooLargeBytes = Number.POSITIVE_INFINITY;

  constructor(
    private readonly client: Client,
    private readonly definitions: Definitions,
    private readonly check: LineCheck,
    private readonly consistency: ImportFlags['consistency'],
  ) {}

  /**
   * Returns the rejections by line. Every line has a timestamp, and whatever is sent again is followed by all the lines
   * after it, so the last of two lines for one point still wins.
   */
  async send(batch: Batch): Promise<Rejection[]> {
    if (batch.numbers.length === 0) return batch.rejections;
    const refusal = await this.post(batch, 0, batch.numbers.length);
    if (refusal === undefined) return batch.rejections;
    const sifted = this.check.sift(batch);
    if (sifted.numbers.length > 0) await this.search(sifted, 0, sifted.numbers.length);
    return sifted.rejections.sort((a, b) => a.line - b.line);
  }

  private async search(batch: Batch, from: number, to: number): Promise<void> {
    const refusal = await this.post(batch, from, to);
    if (refusal === undefined) return;
    const size = to - from;
    const isRejection = refusal instanceof RejectedPointsError;
    const count = isRejection ? Math.min(size, refusal.dropped || size) : size;
    if (size === 1 || (isRejection && (refusal.dropped >= size || this.halvingsLeft-- <= 0))) {
      const reason = isRejection ? refusal.reason : refusal.message;
      batch.rejections.push({ line: batch.numbers[from], lastLine: batch.numbers[to - 1], count, reason });
      return;
    }
    const middle = from + Math.ceil(size / 2);
    await this.search(batch, from, middle);
    await this.search(batch, middle, to);
  }

  /** Returns a refusal that is about these lines, and throws any other. */
  private async post(batch: Batch, from: number, to: number): Promise<ResponseError | undefined> {
    const body = batch.body(from, to);
    if (body.length >= this.tooLargeBytes && to - from > 1) return new ResponseError(413, 'too large');
    try {
      await this.write(batch, body).catch(async (error) => {
        if (!(error instanceof ResponseError && /^(database|retention policy) not found/.test(error.message)))
          throw error;
        await this.definitions.ensurePlace(batch.place).catch((cause) => {
          throw new Error(`${error.message}, and it could not be created: ${messageOf(cause)}`, { cause });
        });
        await this.write(batch, body);
      });
      return undefined;
    } catch (error) {
      if (error instanceof RejectedPointsError) return error;
      if (!(error instanceof ResponseError) || error.status !== 413) throw error;
      this.tooLargeBytes = Math.min(this.tooLargeBytes, body.length);
      return error;
    }
  }

  private write({ place, precision }: Batch, body: Buffer): Promise<void> {
    const { consistency } = this;
    return this.client.writeLines(body, {
      database: place.database,
      retentionPolicy: place.policy,
      precision,
      consistency,
    });
  }
}
