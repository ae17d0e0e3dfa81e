import { type Call, exchange, type Reply } from '../../client/endpoint.ts';
import { ConnectionError, QueryError, TidemarkError } from '../../client/errors.ts';
import { Failover } from '../../client/failover.ts';
import type { ClientOptions, LineOptions } from '../../client/options.ts';
import { queryCall } from '../../client/query.ts';

/** A failed statement ends a reply, so only the reply's end is kept and read. */
const TAIL_BYTES = 8192;
const ERROR_MEMBER = /"error":\s*("(?:[^"\\]|\\.)*")/g;
const NOT_EXECUTED = 'not executed';

/** The nodes under test. Requests go to each in turn, and on to the next when one fails. */
export class Target {
  private readonly failover: Failover;
  private readonly turns = { write: 0, query: 0 };

  constructor(
    options: ClientOptions,
    private readonly signal?: AbortSignal,
  ) {
    this.failover = new Failover(options);
  }

  /** Fails at once if no node answers, so that a wrong address is not retried for minutes. */
  async ping(): Promise<void> {
    const call: Call = { method: 'GET', path: '/ping', isRepeatable: true, signal: this.signal };
    await this.failover.run((endpoint) => exchange(endpoint, call), { ...call, retryForMs: 0 });
  }

  async write(
    body: Uint8Array,
    { database, precision, consistency }: LineOptions,
    onAttempt: () => void,
  ): Promise<void> {
    const parameters = { db: database, precision, consistency };
    const call: Call = { method: 'POST', path: '/write', parameters, body, isRepeatable: true, signal: this.signal };
    await this.failover.run(
      (endpoint) => {
        onAttempt();
        return exchange(endpoint, call);
      },
      { ...call, turn: this.turns.write++ },
    );
  }

  /** Asks for plain JSON, as most clients do, and of each node at most once. Returns the size of the reply. */
  query(text: string, database: string, onAttempt: () => void): Promise<number> {
    const call: Call = {
      ...queryCall(text, { signal: this.signal }),
      parameters: { db: database },
      headers: { 'Content-Type': 'application/x-www-form-urlencoded' },
    };
    return this.failover.run(
      async (endpoint) => {
        onAttempt();
        return sizeOfAnswer(await endpoint.send(call));
      },
      { ...call, turn: this.turns.query++, retryForMs: 0 },
    );
  }

  close(): void {
    this.failover.close();
  }
}

async function sizeOfAnswer({ url, headers, body }: Reply): Promise<number> {
  let sizeBytes = 0;
  let tail: Buffer = Buffer.alloc(0);
  for await (const chunk of body) {
    sizeBytes += chunk.length;
    tail = (chunk.length >= TAIL_BYTES ? chunk : Buffer.concat([tail, chunk])).subarray(-TAIL_BYTES);
  }
  const type = headers['content-type'];
  if (!type?.includes('json')) throw new TidemarkError(`${url} answered a query with ${type}, not JSON`, false);
  const text = tail.toString();
  if (!/\}\s*$/.test(text)) throw new ConnectionError(`${url} cut its answer short`, false);
  const error = finalError(text);
  if (error !== undefined) throw new QueryError(error);
  return sizeBytes;
}

/** A tag may be named `error` too, but a reply that succeeded does not end with a string. */
function finalError(tail: string): string | undefined {
  if (!/"error":\s*"(?:[^"\\]|\\.)*"\s*\}\s*(?:\]\s*\}\s*)?$/.test(tail)) return undefined;
  const errors = [...tail.matchAll(ERROR_MEMBER)].map(([, quoted]): string => JSON.parse(quoted));
  return errors.findLast((error) => error !== NOT_EXECUTED) ?? NOT_EXECUTED;
}
