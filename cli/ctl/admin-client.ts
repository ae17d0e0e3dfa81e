import { type ClientRequest, request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { codeOf, messageOf } from '../../shared/errors.ts';
import { isUntrusted } from '../causes.ts';
import { authorizationOf, type Credentials } from './credentials.ts';

const LOGIN_ADVICE = 'give -user and -pwd, or set INFLUX_USERNAME and INFLUX_PASSWORD';
const TRUST_ADVICE = "set NODE_EXTRA_CA_CERTS to its authority's certificate, or give -k to accept any";
const SERVE_ADVICE = 'for `tidemark serve`, give -bind localhost:8086';

export interface Connection {
  /** `host:port`. */
  readonly bind: string;
  /** Whether nobody chose `bind`. */
  readonly isBindDefault: boolean;
  /** `unverified` accepts any certificate. */
  readonly tls: 'off' | 'verified' | 'unverified';
  readonly credentials: Credentials;
  /** The longest that the connection may be silent. */
  readonly timeoutMs: number;
}

/** Those that are undefined are left out. */
export type Query = Readonly<Record<string, string | number | boolean | undefined>>;

export interface RequestOptions {
  /** The body, as JSON or as bytes that are sent under backpressure. What `stream` throws is passed on as it is. */
  readonly json?: unknown;
  readonly stream?: AsyncIterable<Uint8Array>;
  /** Replaces the connection's; 0 waits for ever. */
  readonly timeoutMs?: number;
}

/** The server answered, and said no. */
export class RefusedError extends Error {
  override readonly name = 'RefusedError';

  constructor(
    readonly status: number,
    readonly reason: string,
  ) {
    super(`operation exited with error: ${reason}`);
  }
}

/** The server could not be reached, fell silent or broke off. The request may have run. */
export class ConnectionError extends Error {
  override readonly name = 'ConnectionError';
}

/** Calls the admin API of one coordinator, or of `tidemark serve`. Its errors are worded for the terminal. */
export class AdminClient {
  constructor(readonly connection: Connection) {}

  get<Body>(path: string, query: Query = {}, options: RequestOptions = {}): Promise<Body> {
    return this.call('GET', path, query, options);
  }

  /** Gives undefined for a 204. */
  post<Body>(path: string, query: Query = {}, options: RequestOptions = {}): Promise<Body> {
    return this.call('POST', path, query, options);
  }

  /** The body of a reply, read under backpressure. It throws unless the server ended it. */
  async *download(path: string, query: Query = {}, options: RequestOptions = {}): AsyncGenerator<Uint8Array, void> {
    const response = await this.open(options.json === undefined ? 'GET' : 'POST', path, query, options);
    try {
      yield* response;
    } catch (error) {
      throw this.explain(error);
    }
  }

  private async call<Body>(method: string, path: string, query: Query, options: RequestOptions): Promise<Body> {
    const response = await this.open(method, path, query, options);
    const json = await this.readJson(response);
    if (json === undefined && response.statusCode !== 204) throw this.notAdminApi();
    return json as Body;
  }

  /** Gives a reply that is not a refusal. */
  private async open(method: string, path: string, query: Query, options: RequestOptions): Promise<IncomingMessage> {
    const { bind, tls, credentials } = this.connection;
    const url = new URL(`${tls === 'off' ? 'http' : 'https'}://${bind}${path}`);
    for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, `${value}`);
    const request = (tls === 'off' ? httpRequest : httpsRequest)(url, {
      method,
      headers: await authorizationOf(credentials),
      timeout: options.timeoutMs ?? this.connection.timeoutMs,
      rejectUnauthorized: tls !== 'unverified',
      agent: false,
    });
    const response = await this.exchange(request, options);
    const status = response.statusCode ?? 0;
    if (status === 200 || status === 204) return response;
    const reason = (await this.readJson(response))?.error;
    request.destroy();
    if (status === 404 && (reason === undefined || reason === 'not found')) throw this.notAdminApi();
    const advice = status === 401 && credentials.type === 'none' ? `; ${LOGIN_ADVICE}` : '';
    throw new RefusedError(status, (typeof reason === 'string' ? reason : `status ${status}`) + advice);
  }

  private exchange(request: ClientRequest, { json, stream }: RequestOptions): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      let reading: IncomingMessage | undefined;
      const silence = `operation timed out with error: no answer from ${this.connection.bind}`;
      request.on('timeout', () => (reading ?? request).destroy(new ConnectionError(silence)));
      request.on('error', (error) => reject(this.explain(error)));
      request.on('response', (response) => {
        reading = response;
        resolve(response);
      });
      if (stream === undefined) request.end(json === undefined ? undefined : JSON.stringify(json));
      // The source and the request each report their own failure.
      else pipeline(reportingFailure(stream, reject), request).catch(() => undefined);
    });
  }

  private async readJson(response: IncomingMessage): Promise<{ readonly error?: unknown } | undefined> {
    const body = await text(response).catch((error) => Promise.reject(this.explain(error)));
    try {
      return JSON.parse(body) ?? undefined;
    } catch {
      return undefined;
    }
  }

  private explain(cause: unknown): ConnectionError {
    if (cause instanceof ConnectionError) return cause;
    const { bind, isBindDefault, tls } = this.connection;
    const reasons = new Map([
      ['ECONNREFUSED', `connection refused${isBindDefault ? `; ${SERVE_ADVICE}` : ''}`],
      ['ECONNRESET', `the connection was closed${tls === 'off' ? '; if it serves HTTPS, give -bind-tls' : ''}`],
      ['EPROTO', 'it does not speak TLS; leave out -bind-tls'],
    ]);
    const reason = reasons.get(codeOf(cause) ?? '') ?? messageOf(cause);
    const advice = isUntrusted(cause) ? `; ${TRUST_ADVICE}` : '';
    return new ConnectionError(`cannot reach ${bind}: ${reason}${advice}`, { cause });
  }

  private notAdminApi(): Error {
    return new Error(`${this.connection.bind} does not serve the admin API; give -bind a coordinator's address`);
  }
}

async function* reportingFailure(
  source: AsyncIterable<Uint8Array>,
  report: (error: unknown) => void,
): AsyncGenerator<Uint8Array, void> {
  const chunks = source[Symbol.asyncIterator]();
  const next = (): Promise<IteratorResult<Uint8Array>> =>
    chunks.next().catch((error) => {
      report(error);
      throw error;
    });
  try {
    for (let step = await next(); !step.done; step = await next()) yield step.value;
  } finally {
    await chunks.return?.();
  }
}
