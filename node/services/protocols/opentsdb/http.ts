import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import { BatchBuilder } from '../../../../shared/batch/builder.ts';
import { messageOf } from '../../../../shared/errors.ts';
import { MILLISECOND, SECOND } from '../../../../shared/time/duration.ts';
import { ALL_TIME, containsTime } from '../../../../shared/time/range.ts';
import { BodyBudget } from '../../../http/admission.ts';
import { BodyReader } from '../../../http/body.ts';
import { HttpError } from '../../../http/errors.ts';
import { Exchange } from '../../../http/exchange.ts';
import { PartialWriteError, WriteError } from '../../../replication/write-errors.ts';
import type { Batcher } from '../batcher.ts';
import type { ListenerContext } from '../context.ts';
import { addSample, parseDecimal, SeriesCache, seriesOf } from '../series.ts';

const POINTS_PER_BATCH = 2000;
/** A smaller time is in seconds. */
const FIRST_MILLISECOND_TIME = 10_000_000_000;

/** `tags` is taken as it is, since a schema would lose one named `__proto__`. */
const dataPoint = z.object({
  metric: z.string(),
  timestamp: z.int(),
  value: z.union([z.number(), z.string().transform(parseDecimal).pipe(z.number())]),
  tags: z.custom<Record<string, string>>(isTags, 'expected an object of strings').nullish(),
});

/** Serves `POST /api/put`, which is answered once its points are stored. */
export class PutEndpoint {
  readonly counts = { droppedPointsInvalid: 0 };
  private readonly bodies: BodyReader;
  private readonly cache = new SeriesCache();

  constructor(
    private readonly context: ListenerContext,
    private readonly batcher: Batcher,
    private readonly report: (reason: string) => void,
  ) {
    const { http } = context.settings;
    this.bodies = new BodyReader(new BodyBudget(context.host.clock, http), http['max-body-size']);
  }

  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const exchange = new Exchange(request, response, [], false);
    try {
      if (exchange.path === '/api/put') await this.put(exchange);
      else if (exchange.path !== '/api/metadata/put') throw new HttpError(404, '404 page not found');
      exchange.sendNoContent();
    } catch (error) {
      if (error instanceof HttpError) exchange.sendText(error.status, error.message);
      else
        exchange.sendText(error instanceof WriteError ? error.status : 500, `write series error: ${messageOf(error)}`);
    }
  }

  private async put(exchange: Exchange): Promise<void> {
    if (exchange.request.method !== 'POST') throw new HttpError(405, 'Method Not Allowed');
    await this.bodies.read(exchange, async (body) => {
      const items = parseItems(body);
      let refusal: PartialWriteError | undefined;
      for (let start = 0; start < items.length; start += POINTS_PER_BATCH) {
        await this.context.host.clock.yield();
        const builder = this.build(items.slice(start, start + POINTS_PER_BATCH));
        if (builder.rowCount === 0) continue;
        await this.batcher.write(builder).catch((error) => {
          if (!(error instanceof PartialWriteError)) throw error;
          refusal = new PartialWriteError(refusal?.reason ?? error.reason, (refusal?.dropped ?? 0) + error.dropped);
        });
      }
      if (refusal !== undefined) throw refusal;
    });
  }

  private build(items: readonly unknown[]): BatchBuilder {
    const builder = new BatchBuilder();
    for (const item of items) {
      const fault = this.add(item, builder);
      if (fault === undefined) continue;
      this.counts.droppedPointsInvalid++;
      this.report(fault);
    }
    return builder;
  }

  private add(item: unknown, builder: BatchBuilder): string | undefined {
    const { data, error } = dataPoint.safeParse(item);
    if (data === undefined) return `${error.issues[0].path.join('.')}: ${error.issues[0].message}`;
    const { metric: measurement, timestamp, value } = data;
    const time = BigInt(timestamp) * (timestamp < FIRST_MILLISECOND_TIME ? SECOND : MILLISECOND);
    if (!containsTime(ALL_TIME, time)) return `timestamp: ${timestamp} is out of range`;
    const pairs = Object.entries(data.tags ?? {});
    const series = this.cache.get(JSON.stringify([measurement, pairs]), () =>
      seriesOf({ measurement, tags: pairs.map(([key, value]) => ({ key, value })) }, ['value']),
    );
    if (typeof series === 'string') return series;
    addSample(builder, series, time, [value]);
    return undefined;
  }
}

function parseItems(body: Buffer): unknown[] {
  const text = body.toString().trimStart();
  if (!/^[[{]/.test(text)) throw new HttpError(400, 'expected JSON array or hash');
  try {
    return text.startsWith('[') ? JSON.parse(text) : [JSON.parse(text)];
  } catch (error) {
    throw new HttpError(400, `json ${text.startsWith('[') ? 'array' : 'object'} decode error: ${messageOf(error)}`);
  }
}

function isTags(value: unknown): boolean {
  const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isObject && Object.values(value).every((each) => typeof each === 'string');
}
