import { type ClientRequest, request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { onTestFinished } from 'vitest';
import type { Backend } from '../../../node/http/context.ts';
import { HttpServer } from '../../../node/http/server.ts';
import { type HttpSettings, httpSettings } from '../../../node/http/settings.ts';
import type { LineWrite, PointCounts } from '../../../node/ingest/ingest.ts';
import type { DeleteRequest, QueryRequest } from '../../../node/query/request.ts';
import type { QueryEvent } from '../../../node/query/result.ts';
import { defaultsOf } from '../../../shared/config/fields.ts';
import type { Readiness } from '../../../shared/metadata/replica.ts';
import { type Call, call, type Reply } from '../../compat/harness/client.ts';
import { temporaryDirectory, testHost } from '../../support/host.ts';
import { stateAfter, stateWithNodes } from '../../support/metadata.ts';

/** A real server on a real socket, in front of a node that does what the test says. It has one database, `db`. */
export class TestApi {
  readonly host = testHost();
  readonly spoolDirectory = temporaryDirectory();
  readonly server: HttpServer;
  readonly writes: LineWrite[] = [];
  readonly queries: QueryRequest[] = [];
  readonly deletes: DeleteRequest[] = [];
  url = '';
  readiness: Readiness = { ready: true };
  onWrite: (counts: PointCounts) => void | Promise<void> = () => {};
  onQuery: (request: QueryRequest) => Iterable<QueryEvent> | AsyncIterable<QueryEvent> = () => [];

  constructor(settings: Partial<HttpSettings>) {
    const { host, spoolDirectory } = this;
    const all = { ...defaultsOf(httpSettings), 'drain-timeout': 0, ...settings };
    this.server = new HttpServer({ host, settings: all, version: '1.2.3', spoolDirectory });
  }

  get counters(): Readonly<Record<string, number>> {
    return this.host.stats.snapshot().find(({ name }) => name === 'httpd')?.values ?? {};
  }

  async listen(): Promise<this> {
    this.url = `http://${await this.server.listen('127.0.0.1', 0)}`;
    onTestFinished(() => this.server.stop());
    return this;
  }

  attach(): this {
    this.server.attach(this.backend());
    return this;
  }

  call(request: Call): Promise<Reply> {
    return call(this.url, request);
  }

  /** The status and the body's text. */
  async text(request: Call): Promise<[number, string]> {
    const { status, body } = await this.call(request);
    return [status, body.toString().trimEnd()];
  }

  /** A POST on its own connection, whose body the test sends and whose reply it reads. */
  open(
    path: string,
    headers: OutgoingHttpHeaders = {},
  ): { request: ClientRequest; response: Promise<IncomingMessage> } {
    const request = httpRequest(this.url + path, { method: 'POST', headers, agent: false });
    const response = new Promise<IncomingMessage>((resolve) => request.on('response', resolve).on('error', () => {}));
    onTestFinished(() => void request.destroy());
    return { request, response };
  }

  private backend(): Backend {
    const metadata: { -readonly [Key in keyof Backend['metadata']]: Backend['metadata'][Key] } = {
      state: stateAfter(stateWithNodes(1), { kind: 'createDatabase', name: 'db' }),
      propose: async (command) => {
        metadata.state = stateAfter(metadata.state, command);
      },
    };
    const write = async (request: LineWrite, counts: PointCounts): Promise<void> => {
      this.writes.push(request);
      await this.onWrite(counts);
    };
    const query = (request: QueryRequest): AsyncIterable<QueryEvent> => {
      this.queries.push(request);
      return streamOf(this.onQuery(request));
    };
    const deletePoints = async (request: DeleteRequest): Promise<void> => void this.deletes.push(request);
    return { metadata, ingest: { write }, queries: { query, deletePoints }, readiness: () => this.readiness };
  }
}

export async function startApi(settings: Partial<HttpSettings> = {}): Promise<TestApi> {
  return (await new TestApi(settings).listen()).attach();
}

export async function* streamOf<T>(items: Iterable<T> | AsyncIterable<T>): AsyncIterable<T> {
  yield* items;
}

/** A series called `name` whose one column counts from 0 to `rows - 1`. */
export function* countingSeries(name: string, rows: number): Iterable<QueryEvent> {
  yield { kind: 'series', header: { name, columns: ['n'] } };
  for (let start = 0; start < rows; start += 1000) {
    const values = Float64Array.from({ length: Math.min(1000, rows - start) }, (_, index) => start + index);
    yield { kind: 'rows', count: values.length, columns: [{ kind: 'integer', values }] };
  }
}

export function* statement(statementId: number, output: Iterable<QueryEvent>, error?: string): Iterable<QueryEvent> {
  yield { kind: 'begin', statementId };
  yield* output;
  yield { kind: 'end', error };
}

/** A promise, and the function that resolves it. */
export function gate(): [Promise<void>, () => void] {
  let open = (): void => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return [opened, open];
}
