import type { Host } from '../../../shared/host/host.ts';
import { clip } from '../../../shared/log/redact.ts';
import type { Exchange } from '../exchange.ts';
import { type Access, formatCommon } from './common-format.ts';
import { type Append, LineQueue } from './line-queue.ts';
import { redactParameters, redactReferrer } from './redact.ts';
import type { AccessLogSettings } from './settings.ts';

/** As in nginx: the connection closed before any reply was sent. */
const CLIENT_LEFT = 499;

/** Logs each request when its reply ends: to a file if given the way to append to one, and else to the process's log. */
export class AccessLog {
  private readonly file: LineQueue | undefined;
  /** `5xx` is kept as `5`. */
  private readonly statusPrefixes: readonly string[];

  constructor(
    private readonly host: Pick<Host, 'log' | 'clock'>,
    private readonly settings: AccessLogSettings,
    append?: Append,
  ) {
    this.file = append && new LineQueue(host, append);
    this.statusPrefixes = settings['access-log-status-filters'].map((filter) => filter.replace(/x+$/i, ''));
  }

  /** Call it as the request arrives. */
  watch(exchange: Exchange): void {
    if (this.settings['suppress-write-log'] && exchange.path.endsWith('/write')) return;
    const { request, response } = exchange;
    const { clock } = this.host;
    const { remoteAddress = '', bytesWritten: sentBefore } = request.socket;
    const startedMicros = clock.wallMicros();
    const startedMs = clock.monotonicMs();
    response.once('close', () => {
      const status = response.headersSent ? response.statusCode : CLIENT_LEFT;
      if (!this.isWanted(status)) return;
      const { 'x-forwarded-for': forwardedFor, referer = '', 'user-agent': userAgent = '' } = request.headers;
      this.record({
        client: forwardedFor ? `${clip(String(forwardedFor)).replaceAll(' ', '')},${remoteAddress}` : remoteAddress,
        user: exchange.user.name,
        startedMicros,
        method: request.method ?? '',
        path: clip(exchange.path),
        parameters: redactParameters(exchange.parameters),
        httpVersion: request.httpVersion,
        status,
        sentBytes: request.socket.bytesWritten - sentBefore,
        referrer: redactReferrer(referer),
        userAgent: clip(userAgent),
        requestId: exchange.requestId,
        elapsedMs: clock.monotonicMs() - startedMs,
      });
    });
  }

  /** Call it after the server has stopped. */
  async stop(): Promise<void> {
    await this.file?.flush();
  }

  private isWanted(status: number): boolean {
    return this.statusPrefixes.length === 0 || this.statusPrefixes.some((prefix) => String(status).startsWith(prefix));
  }

  private record(access: Access): void {
    if (this.file !== undefined) {
      this.file.add(formatCommon(access));
      return;
    }
    const details = {
      client: access.client,
      user: access.user || undefined,
      method: access.method,
      path: access.path,
      parameters: access.parameters || undefined,
      status: access.status,
      sent_bytes: access.sentBytes,
      user_agent: access.userAgent || undefined,
      request_id: access.requestId,
      elapsed_ms: access.elapsedMs,
    };
    this.host.log.info(details, 'Served a request');
  }
}
