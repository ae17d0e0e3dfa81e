import { LimitError } from '../../../shared/errors.ts';
import { ParseError } from '../../influxql/errors.ts';
import type { QueryEvent } from '../../query/result.ts';
import type { Context } from '../context.ts';
import { ClientGoneError, HttpError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';
import { readForm } from '../form.ts';
import { createFormat } from '../media-type.ts';
import { ReplyBuffer } from '../reply/buffer.ts';
import { type EpochUnit, parseEpochUnit } from '../reply/instant.ts';
import { ChunkedWriter, type ResultWriter, WholeWriter } from '../reply/results.ts';
import { Spool } from '../reply/spool.ts';
import { ReplyStream } from '../reply/stream.ts';
import { nanosBetween } from '../statistics.ts';

const DEFAULT_CHUNK_ROWS = 10_000;

/** `screen` sees the whole request before anything runs, and returns false if it has refused it. */
export async function serveQuery(
  exchange: Exchange,
  context: Context,
  screen?: (exchange: Exchange) => boolean,
): Promise<void> {
  const { statistics, host } = context;
  const startMs = host.clock.monotonicMs();
  statistics.queryReq++;
  try {
    if (exchange.request.method === 'POST') await readForm(exchange, context.bodies);
    if (screen?.(exchange) === false) return;
    const epoch = readEpoch(exchange);
    if (exchange.parameter('async') === 'true') await runDetached(exchange, context);
    else await runAttached(exchange, context, epoch);
  } finally {
    statistics.queryReqDurationNs += nanosBetween(startMs, host.clock.monotonicMs());
  }
}

function readEpoch(exchange: Exchange): EpochUnit | undefined {
  const timeFormat = exchange.parameter('time_format').trim();
  if (timeFormat === 'rfc3339') return undefined;
  if (timeFormat === '' || timeFormat === 'epoch') return parseEpochUnit(exchange.parameter('epoch').trim());
  throw new HttpError(400, 'Time format must be one of the following: rfc3339,epoch');
}

function startQuery(exchange: Exchange, context: Context, signal: AbortSignal): AsyncIterable<QueryEvent> {
  const text = exchange.parameter('q').trim();
  if (text === '') throw new HttpError(400, 'missing required parameter "q"');
  try {
    return context.backend().queries.query({
      text,
      params: exchange.parameter('params') || undefined,
      database: exchange.parameter('db'),
      policy: exchange.parameter('rp'),
      readOnly: exchange.request.method === 'GET',
      user: exchange.user,
      signal,
    });
  } catch (error) {
    throw error instanceof ParseError ? new HttpError(400, error.message) : error;
  }
}

/** Answers at once and lets the query run on, as for a long SELECT INTO. */
async function runDetached(exchange: Exchange, context: Context): Promise<void> {
  const events = startQuery(exchange, context, context.shutdown);
  exchange.sendNoContent();
  for await (const event of events) {
    if (event.kind === 'end' && event.error !== undefined) {
      context.host.log.info({ error: event.error }, 'Asynchronous query failed');
    }
  }
}

async function runAttached(exchange: Exchange, context: Context, epoch: EpochUnit | undefined): Promise<void> {
  if (exchange.request.socket.destroyed) throw new ClientGoneError();
  const gone = new AbortController();
  const leave = (): void => gone.abort(new ClientGoneError());
  const events = startQuery(exchange, context, gone.signal);
  const stream = new ReplyStream(exchange, context.host.clock, gone);
  // The socket's event rather than the response's, which a pipelined request never gets.
  exchange.request.socket.once('close', leave);
  try {
    await reply(exchange, context, events, stream, epoch);
  } finally {
    exchange.request.socket.off('close', leave);
    context.statistics.queryRespBytes += stream.sentBytes;
  }
}

async function reply(
  exchange: Exchange,
  context: Context,
  events: AsyncIterable<QueryEvent>,
  stream: ReplyStream,
  epoch: EpochUnit | undefined,
): Promise<void> {
  const out = new ReplyBuffer();
  const spool = exchange.mediaType === 'application/x-msgpack' ? new Spool(context.spools, out, stream) : undefined;
  const format = createFormat(exchange.mediaType, out, { pretty: exchange.isPretty, epoch, spool });
  const flush = (): Promise<void> => spool?.flush() ?? stream.write(out.take());
  const writer: ResultWriter =
    exchange.parameter('chunked') === 'true'
      ? new ChunkedWriter(out, format, flush, readChunkRows(exchange))
      : new WholeWriter(out, format, flush, context.settings['max-row-limit']);
  try {
    await writer.write(events);
    // CSV has no place for a statement's error.
    if (writer.firstError !== undefined && exchange.mediaType.endsWith('csv')) {
      exchange.addErrorHeader(writer.firstError);
    }
    await spool?.release();
    stream.end(out.take());
  } catch (error) {
    throw error instanceof LimitError ? new HttpError(507, `${error.message}; use chunked=true`) : error;
  } finally {
    await spool?.discard();
  }
}

function readChunkRows(exchange: Exchange): number {
  const text = exchange.parameter('chunk_size');
  return /^\+?\d+$/.test(text) && Number(text) > 0 ? Number(text) : DEFAULT_CHUNK_ROWS;
}
