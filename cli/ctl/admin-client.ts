import { get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { codeOf, messageOf } from '../../shared/errors.ts';

/** Calls the admin API of one coordinator, or of `tidemark serve`. Its errors are worded for the terminal. */
export class AdminClient {
  constructor(
    private readonly bind: string,
    private readonly timeoutMs: number,
  ) {}

  async get<Body>(path: string): Promise<Body> {
    const { status, body } = await this.request(path);
    const json = parseJson(body);
    if (status === 404 || (status === 200 && json === undefined)) {
      throw new Error(`${this.bind} does not serve the admin API; give -bind a coordinator's address`);
    }
    if (status !== 200) throw new Error(`operation exited with error: ${json?.error ?? `status ${status}`}`);
    return json as Body;
  }

  private async request(path: string): Promise<{ status: number | undefined; body: string }> {
    const signal = AbortSignal.timeout(this.timeoutMs);
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        get(`http://${this.bind}${path}`, { signal }, resolve).on('error', reject);
      });
      return { status: response.statusCode, body: await text(response) };
    } catch (cause) {
      if (signal.aborted) throw new Error(`operation timed out with error: no answer from ${this.bind}`, { cause });
      const reason = codeOf(cause) === 'ECONNREFUSED' ? 'connection refused' : messageOf(cause);
      throw new Error(`cannot reach ${this.bind}: ${reason}`, { cause });
    }
  }
}

function parseJson(body: string): { readonly error?: string } | undefined {
  try {
    return JSON.parse(body) ?? undefined;
  } catch {
    return undefined;
  }
}
