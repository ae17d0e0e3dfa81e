import { Agent, type IncomingHttpHeaders, type IncomingMessage, request } from 'node:http';
import { Agent as SecureAgent, request as secureRequest } from 'node:https';
import { unescape as percentDecode } from 'node:querystring';
import { codeOf, messageOf } from '../shared/errors.ts';
import { ConnectionError, refusal, TidemarkError } from './errors.ts';
import { MsgpackDecoder } from './msgpack.ts';
import type { ClientOptions } from './options.ts';

export const MSGPACK = 'application/x-msgpack';

const DEFAULT_TIMEOUT_MS = 60_000;
const MAX_REFUSAL_BYTES = 1 << 20;
const MAX_PAGE_CHARACTERS = 200;
/** With these, no byte of the request has left. */
const UNSENT_CODES = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN'];
/** A certificate that is not trusted, or a port that speaks another protocol. */
const LASTING_CODE = /CERT|^ERR_(TLS|SSL)_|^UNABLE_TO_|^HPE_|^EPROTO$/;

export interface Call {
  readonly method: 'GET' | 'POST';
  readonly path: string;
  /** Undefined ones are left out. */
  readonly parameters?: Readonly<Record<string, string | undefined>>;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | Uint8Array;
  /** Whether running it twice is the same as running it once. */
  readonly isRepeatable: boolean;
  readonly signal?: AbortSignal;
}

export interface Reply {
  /** The node's, without credentials. */
  readonly url: string;
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** Read it to its end, or leave the loop, to free the connection. */
  readonly body: AsyncIterable<Buffer>;
}

/** One node, and the connections to it. */
export class Endpoint {
  /** Without credentials. */
  readonly url: string;
  private readonly isSecure: boolean;
  private readonly agent: Agent;
  private readonly credentials: Readonly<Record<string, string>>;

  constructor(
    text: string,
    private readonly options: ClientOptions,
  ) {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (url === undefined || !/^https?:$/.test(url.protocol)) {
      throw new TypeError(
        `expected a URL such as http://localhost:8086, found "${text.replace(/[^:]*:?.*@/s, '***@')}"`,
      );
    }
    this.url = url.origin + url.pathname.replace(/\/+$/, '');
    this.isSecure = url.protocol === 'https:';
    this.agent = this.isSecure ? new SecureAgent({ keepAlive: true }) : new Agent({ keepAlive: true });
    this.credentials = credentialsOf(url, options);
  }

  /** One attempt. Any status but a 2xx is thrown. */
  async send(call: Call): Promise<Reply> {
    const response = await this.open(call).catch((error) => {
      throw this.lost(error, call);
    });
    const status = response.statusCode ?? 0;
    const reply = { url: this.url, status, headers: response.headers, body: this.read(response, call) };
    if (status < 300) return reply;
    const reason = await reasonOf(reply);
    // A program with two servers, as an import is, needs to know whose password is wrong.
    throw refusal(status, status === 401 ? `${reason} at ${this.url}` : reason);
  }

  close(): void {
    this.agent.destroy();
  }

  private open({ method, path, parameters = {}, headers, body, isRepeatable, signal }: Call): Promise<IncomingMessage> {
    const query = new URLSearchParams();
    for (const [name, value] of Object.entries(parameters)) if (value !== undefined) query.set(name, value);
    const { ca, rejectUnauthorized = true } = this.options;
    const outgoing = (this.isSecure ? secureRequest : request)(`${this.url}${path}?${query}`, {
      method,
      signal,
      ca,
      rejectUnauthorized,
      headers: { ...this.credentials, ...headers },
      // A kept connection may turn out to be closed, which would leave the request's outcome unknown.
      agent: isRepeatable ? this.agent : false,
    });
    const reply = new Promise<IncomingMessage>((resolve, reject) => {
      outgoing.on('response', resolve).on('error', reject).end(body);
    });
    return this.inTime(reply, outgoing);
  }

  /** The clock runs only while waiting for the node, so a slow reader is no timeout. */
  private async *read(response: IncomingMessage, call: Call): AsyncGenerator<Buffer> {
    const chunks: AsyncIterator<Buffer> = response[Symbol.asyncIterator]();
    try {
      for (;;) {
        const { done, value } = await this.inTime(chunks.next(), response);
        if (done) return;
        yield value;
      }
    } catch (error) {
      throw this.lost(error, call);
    } finally {
      await chunks.return?.();
    }
  }

  private inTime<T>(step: Promise<T>, stream: { destroy(error: Error): unknown }): Promise<T> {
    const { timeoutMs = DEFAULT_TIMEOUT_MS } = this.options;
    if (timeoutMs === 0) return step;
    const expire = (): unknown => stream.destroy(new Error(`silent for ${timeoutMs} ms`));
    const timer = setTimeout(expire, Math.min(timeoutMs, 2 ** 31 - 1));
    return step.finally(() => clearTimeout(timer));
  }

  private lost(cause: unknown, { isRepeatable, signal }: Call): unknown {
    if (signal?.aborted) return signal.reason;
    const code = codeOf(cause) ?? '';
    const isRetryable = UNSENT_CODES.includes(code) || (isRepeatable && !LASTING_CODE.test(code));
    const reason = code === 'ECONNREFUSED' ? 'connection refused' : messageOf(cause) || code;
    return new ConnectionError(`no answer from ${this.url}: ${reason}`, isRetryable, { cause });
  }
}

function credentialsOf(url: URL, { username = '', password = '', token }: ClientOptions): Record<string, string> {
  if (token !== undefined) return { Authorization: `Bearer ${token}` };
  const user = percentDecode(url.username) || username;
  if (user === '') return {};
  const pair = `${user}:${percentDecode(url.password) || password}`;
  return { Authorization: `Basic ${Buffer.from(pair).toString('base64')}` };
}

/** The server's own words, or the start of whatever page a proxy sent. */
async function reasonOf({ url, status, headers, body }: Reply): Promise<string> {
  const chunks: Buffer[] = [];
  let sizeBytes = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    sizeBytes += chunk.length;
    if (sizeBytes > MAX_REFUSAL_BYTES) break;
  }
  const bytes = Buffer.concat(chunks);
  const reason = errorIn(bytes, headers['content-type']) ?? headers['x-influxdb-error'];
  if (typeof reason === 'string') return reason;
  const page = headers.location ?? bytes.toString('utf8', 0, MAX_PAGE_CHARACTERS).replace(/\s+/g, ' ').trim();
  return `${url} answered ${status}${page && `: ${page}`}`;
}

function errorIn(bytes: Buffer, contentType: string | undefined): unknown {
  try {
    if (contentType !== MSGPACK) return JSON.parse(bytes.toString()).error;
    const [document] = new MsgpackDecoder().push(bytes);
    return document instanceof Map ? document.get('error') : undefined;
  } catch {
    return undefined;
  }
}

/** For a call that succeeds with a 204. A proxy's login page is a 200, and must not pass for a stored write. */
export async function exchange(endpoint: Endpoint, call: Call): Promise<Reply> {
  const reply = await endpoint.send(call);
  for await (const _chunk of reply.body) break;
  if (reply.status === 204) return reply;
  throw new TidemarkError(
    `${reply.url} is not Tidemark or InfluxDB: it answered ${call.path} with ${reply.status}`,
    false,
  );
}
