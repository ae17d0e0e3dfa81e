import { Agent, type IncomingHttpHeaders, type OutgoingHttpHeaders, request } from 'node:http';

const TIMEOUT_MS = 30_000;
const agent = new Agent({ keepAlive: true });

export interface Call {
  readonly method?: string;
  /** With its query string. */
  readonly path: string;
  readonly headers?: OutgoingHttpHeaders;
  readonly body?: Uint8Array | string;
}

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

export type Parameters = Readonly<Record<string, string>>;

/** Sends exactly what it is given and decodes nothing, unlike `fetch`. */
export function call(
  url: string,
  { path, body, headers, method = body === undefined ? 'GET' : 'POST' }: Call,
): Promise<Reply> {
  return new Promise((resolve, reject) => {
    // InfluxDB copies control characters from a bad line into its error header, which the strict parser refuses.
    const options = { agent, path, method, headers, timeout: TIMEOUT_MS, insecureHTTPParser: true };
    const outgoing = request(url, options, (response) => {
      const pieces: Buffer[] = [];
      response.on('data', (piece: Buffer) => pieces.push(piece)).on('error', reject);
      response.on('end', () =>
        resolve({ status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(pieces) }),
      );
    });
    outgoing.on('error', reject).on('timeout', () => outgoing.destroy(new Error(`no answer in ${TIMEOUT_MS} ms`)));
    outgoing.end(body);
  });
}

export function queryCall(text: string, parameters: Parameters = {}, headers: OutgoingHttpHeaders = {}): Call {
  return {
    path: '/query',
    headers: { 'Content-Type': 'application/x-www-form-urlencoded', ...headers },
    body: String(new URLSearchParams({ ...parameters, q: text })),
  };
}

/** Waits for every replica, so that any node can be asked next. */
export function writeCall(body: Uint8Array | string, parameters: Parameters): Call {
  return { path: `/write?${new URLSearchParams({ consistency: 'all', ...parameters })}`, body };
}

/** For setting up: throws unless the request and all its statements succeed. */
export async function mustSucceed(url: string, request: Call): Promise<Reply> {
  const reply = await call(url, request);
  if (reply.status >= 300 || reply.body.includes('"error":')) {
    throw new Error(`${url}${request.path} answered ${reply.status}: ${reply.body.toString('utf8', 0, 500)}`);
  }
  return reply;
}
