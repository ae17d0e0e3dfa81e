import { type Call, exchange } from './endpoint.ts';
import { Failover } from './failover.ts';
import type { ClientOptions, LineOptions, QueryOptions, WriteOptions } from './options.ts';
import { type Point, PointFormatter } from './point.ts';
import { queryCall, readSeries } from './query.ts';
import type { Row, Series } from './series.ts';
import { Writer, type WriterOptions } from './writer.ts';

export interface ServerInfo {
  readonly url: string;
  /** The release of InfluxDB that it is, or that it answers as. */
  readonly influxDbVersion: string;
  /** Undefined for InfluxDB. */
  readonly tidemarkVersion: string | undefined;
}

/** A client of Tidemark or of InfluxDB 1.x. An idle one does not keep the process alive. */
export class Client {
  private readonly failover: Failover;
  private readonly database: string | undefined;
  private readonly onWarning: ClientOptions['onWarning'];
  private readonly formatter = new PointFormatter();
  private readonly writers = new Set<Writer>();

  constructor(options: ClientOptions) {
    this.failover = new Failover(options);
    this.database = options.database;
    this.onWarning = options.onWarning;
  }

  /** Describes the first node that answers, trying each once. */
  async ping(): Promise<ServerInfo> {
    const call: Call = { method: 'GET', path: '/ping', isRepeatable: true };
    const { url, headers } = await this.failover.run((endpoint) => exchange(endpoint, call), {
      ...call,
      retryForMs: 0,
    });
    return {
      url,
      influxDbVersion: String(headers['x-influxdb-version'] ?? ''),
      tidemarkVersion: headers['x-tidemark-version']?.toString(),
    };
  }

  /** Stores the points with one request. If one cannot be spelled, it rejects with a `TypeError` and sends none. */
  async write(points: Point | readonly Point[], options: WriteOptions = {}): Promise<void> {
    const lines = [points].flat().map((point) => this.formatter.format(point));
    await this.writeLines(lines.join(''), { ...options, precision: 'ns' });
  }

  /** Stores line protocol with one request. Give each line a timestamp, or a retry may store it twice. */
  async writeLines(lines: string | Uint8Array, options: LineOptions = {}): Promise<void> {
    const { database = this.database, retentionPolicy, consistency, precision, signal } = options;
    const parameters = { db: database, rp: retentionPolicy, consistency, precision };
    const call: Call = { method: 'POST', path: '/write', parameters, body: lines, isRepeatable: true, signal };
    await this.failover.run((endpoint) => exchange(endpoint, call), call);
  }

  writer(options: WriterOptions = {}): Writer {
    const writer: Writer = new Writer(
      options,
      (point) => this.formatter.format(point),
      (lines) => this.writeLines(lines, { ...options, precision: 'ns' }),
      () => this.writers.delete(writer),
    );
    this.writers.add(writer);
    return writer;
  }

  /** Runs InfluxQL, and returns the whole series of all its statements. */
  async query(text: string, options: QueryOptions = {}): Promise<Series[]> {
    const call = this.queryCall(text, options);
    return this.failover.run(
      async (endpoint) => joinPieces(readSeries(await endpoint.send(call), call, this.onWarning)),
      call,
    );
  }

  /** The result in pieces, no faster than they are read. It is not retried after the first. Leaving stops the query. */
  async *stream(text: string, options: QueryOptions = {}): AsyncGenerator<Series, void> {
    const call = this.queryCall(text, options);
    const { pieces, first } = await this.failover.run(async (endpoint) => {
      const pieces = readSeries(await endpoint.send(call), call, this.onWarning);
      return { pieces, first: await pieces.next() };
    }, call);
    try {
      if (!first.done) yield first.value;
      yield* pieces;
    } finally {
      await pieces.return(undefined);
    }
  }

  /** As `stream`, a row at a time. */
  async *rows(text: string, options: QueryOptions = {}): AsyncGenerator<Row, void> {
    for await (const { tags, columns, values } of this.stream(text, options)) {
      for (const row of values) yield { ...tags, ...Object.fromEntries(columns.map((name, i) => [name, row[i]])) };
    }
  }

  /** Closes its writers, and then its connections. */
  async close(): Promise<void> {
    const outcomes = await Promise.allSettled([...this.writers].map((writer) => writer.close()));
    this.failover.close();
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  private queryCall(text: string, options: QueryOptions): Call {
    return queryCall(text, { ...options, database: options.database ?? this.database });
  }
}

async function joinPieces(pieces: AsyncIterable<Series>): Promise<Series[]> {
  const whole: Series[] = [];
  let open: Series | undefined;
  for await (const piece of pieces) {
    if (open === undefined) whole.push({ ...piece, isPartial: false });
    else for (const row of piece.values) open.values.push(row);
    open = piece.isPartial ? whole.at(-1) : undefined;
  }
  return whole;
}
