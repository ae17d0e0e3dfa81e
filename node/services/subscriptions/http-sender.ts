import { Agent, type ClientRequest, type IncomingMessage, request } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { finished } from 'node:stream/promises';
import { codeOf } from '../../../shared/errors.ts';
import type { Clock } from '../../../shared/host/clock.ts';
import { formatDuration, MILLISECOND } from '../../../shared/time/duration.ts';
import type { SubscriberSettings } from '../settings.ts';
import type { Piece } from './lines.ts';
import type { Sender } from './sender.ts';

export interface HttpSenderOptions {
  readonly clock: Clock;
  readonly settings: SubscriberSettings;
  /** The contents of `ca-certs`. */
  readonly authorities: string | undefined;
}

/** Posts to a destination's `/write`, as Kapacitor expects. A user and password in the URL become Basic credentials. */
export class HttpSender implements Sender {
  private readonly url: URL;
  private readonly agent: Agent;
  private isClosed = false;

  constructor(
    destination: URL,
    db: string,
    rp: string,
    private readonly options: HttpSenderOptions,
  ) {
    this.url = new URL(destination);
    this.url.pathname = `${destination.pathname.replace(/\/+$/, '')}/write`;
    for (const [name, value] of Object.entries({ db, rp, precision: 'ns' })) this.url.searchParams.set(name, value);
    const rejectUnauthorized = !options.settings['insecure-skip-verify'];
    this.agent =
      destination.protocol === 'https:'
        ? new SecureAgent({ keepAlive: true, ca: options.authorities, rejectUnauthorized })
        : new Agent({ keepAlive: true });
  }

  async send(piece: Piece): Promise<void> {
    const headers = { 'Content-Type': 'text/plain; charset=utf-8', 'User-Agent': 'Tidemark' };
    const outgoing = request(this.url, { method: 'POST', agent: this.agent, headers });
    try {
      await this.withinTimeout(outgoing, piece.bytes);
    } catch (error) {
      // The destination closed an idle connection just as it was taken up again.
      if (!outgoing.reusedSocket || codeOf(error) !== 'ECONNRESET' || this.isClosed) throw error;
      await this.send(piece);
    }
  }

  close(): void {
    this.isClosed = true;
    this.agent.destroy();
  }

  private async withinTimeout(outgoing: ClientRequest, body: Buffer): Promise<void> {
    const timeoutMs = this.options.settings['http-timeout'];
    const expire = (): void => {
      const limit = formatDuration(BigInt(Math.ceil(timeoutMs)) * MILLISECOND);
      outgoing.destroy(new Error(`no answer within http-timeout (${limit})`));
    };
    const timer = timeoutMs > 0 ? this.options.clock.after(timeoutMs, expire) : undefined;
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        outgoing.on('response', resolve).on('error', reject).end(body);
      });
      // The status is the verdict. The rest is read only to free the connection.
      await finished(response.resume()).catch(() => undefined);
      const { statusCode } = response;
      if (statusCode !== 200 && statusCode !== 204) throw new Error(`the destination answered ${statusCode}`);
    } finally {
      timer?.cancel();
    }
  }
}
