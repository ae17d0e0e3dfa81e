import type { IncomingMessage, ServerResponse } from 'node:http';
import { NOBODY, type Principal } from '../../shared/auth/principal.ts';
import { createFormat, type MediaType, negotiate } from './media-type.ts';
import { ReplyBuffer } from './reply/buffer.ts';

const MAX_ERROR_HEADER_BYTES = 1024;

/** One request and its reply. */
export class Exchange {
  readonly path: string;
  /** The URL's parameters, to which `readForm` adds the body's. */
  readonly parameters: URLSearchParams;
  /** Set before the handler runs. */
  user: Principal = NOBODY;

  /** `headers` holds the reply's names and values in turn. */
  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    private readonly headers: string[],
    private awaitsInvitation: boolean,
  ) {
    const url = request.url ?? '/';
    const queryStart = url.indexOf('?');
    // A request that comes through a proxy may name the scheme and host.
    this.path = (queryStart < 0 ? url : url.slice(0, queryStart)).replace(/^https?:\/\/[^/]*/, '');
    this.parameters = new URLSearchParams(queryStart < 0 ? '' : url.slice(queryStart));
  }

  get mediaType(): MediaType {
    return negotiate(this.request.headers.accept);
  }

  get requestId(): string {
    return this.headers[this.headers.indexOf('Request-Id') + 1];
  }

  get isPretty(): boolean {
    return this.parameter('pretty') === 'true';
  }

  /** Empty if absent. */
  parameter(name: string): string {
    return this.parameters.get(name) ?? '';
  }

  /** Answers `Expect: 100-continue`, so that a request that is refused first never sends its body. */
  inviteBody(): void {
    if (this.awaitsInvitation) this.response.writeContinue();
    this.awaitsInvitation = false;
  }

  addHeader(name: string, value: string): void {
    this.headers.push(name, value);
  }

  addErrorHeader(message: string): void {
    const bytes = Buffer.from(message.slice(0, MAX_ERROR_HEADER_BYTES)).subarray(0, MAX_ERROR_HEADER_BYTES);
    this.addHeader('X-Influxdb-Error', bytes.toString('latin1').replace(/[^\t\x20-\x7e\x80-\xff]/g, ' '));
  }

  /** Sends the status and headers of a reply whose body the caller streams. */
  begin(status: number, contentType: string): void {
    this.addHeader('Content-Type', contentType);
    this.response.writeHead(status, this.headers);
  }

  send(status: number, contentType: string, body: Uint8Array): void {
    this.addHeader('Content-Length', String(body.length));
    this.begin(status, contentType);
    if (status < 400 || this.request.complete || this.awaitsInvitation || this.request.destroyed) {
      this.response.end(body);
      return;
    }
    // Closing a socket with unread bytes resets it, and a client that is still sending would never see the refusal.
    this.response.write(body);
    this.request.once('end', () => this.response.end()).resume();
  }

  sendNoContent(): void {
    this.begin(204, this.mediaType);
    this.response.end();
  }

  sendEmptyOk(): void {
    this.addHeader('Content-Length', '0');
    this.response.writeHead(200, this.headers).end();
  }

  sendJson(status: number, value: unknown): void {
    const text = JSON.stringify(value, undefined, this.isPretty ? 4 : undefined);
    this.send(status, 'application/json; charset=utf-8', Buffer.from(`${text}\n`));
  }

  sendText(status: number, text: string): void {
    this.addHeader('X-Content-Type-Options', 'nosniff');
    this.send(status, 'text/plain; charset=utf-8', Buffer.from(`${text}\n`));
  }

  /** In the format that the client accepts. */
  sendError(status: number, message: string): void {
    const out = new ReplyBuffer();
    createFormat(this.mediaType, out, { pretty: this.isPretty }).refusal(message);
    this.addErrorHeader(message);
    this.send(status, this.mediaType, out.take());
  }
}
