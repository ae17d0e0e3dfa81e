/** What a route of the admin API is given, and what it answers with. `serve.ts` puts routes on a server. */
import type { z } from 'zod';

/** A refusal, whose message is for the operator. */
export class AdminError extends Error {
  override readonly name = 'AdminError';

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The parameters of a request's URL. A missing or malformed one is a 400. */
export class Parameters {
  constructor(private readonly values: URLSearchParams) {}

  optional(name: string): string | undefined {
    return this.values.get(name) || undefined;
  }

  required(name: string): string {
    const value = this.optional(name);
    if (value === undefined) throw new AdminError(400, `${name} is required`);
    return value;
  }

  /** For those that narrow a command, where an unset variable in a script must not come to mean all. */
  refuseEmpty(...names: string[]): void {
    const empty = names.find((name) => this.values.get(name) === '');
    if (empty !== undefined) throw new AdminError(400, `${empty} must not be empty; leave it out to mean all`);
  }

  /** False if absent. */
  flag(name: string): boolean {
    const value = this.optional(name) ?? 'false';
    if (!/^(true|false|1|0)$/i.test(value)) throw new AdminError(400, `${name} must be true or false, not "${value}"`);
    return /^(true|1)$/i.test(value);
  }

  id<Id extends number>(name: string): Id {
    const value = this.required(name);
    if (!/^[1-9]\d{0,14}$/.test(value)) {
      throw new AdminError(400, `${name} must be a whole number greater than 0, not "${value}"`);
    }
    return Number(value) as Id;
  }

  optionalId<Id extends number>(name: string): Id | undefined {
    return this.optional(name) === undefined ? undefined : this.id<Id>(name);
  }
}

export interface AdminRequest {
  readonly scheme: 'http' | 'https';
  readonly parameters: Parameters;
  /** Read under backpressure. It throws if the client goes before the end. */
  readonly body: AsyncIterable<Uint8Array>;
  /** Aborts when the connection closes before the reply has ended. */
  readonly signal: AbortSignal;
  /** The whole body, of at most `maxBytes` (1 MiB by default), which must fit `schema`. */
  json<Body>(schema: z.ZodType<Body>, maxBytes?: number): Promise<Body>;
}

/**
 * Undefined is a 204. A stream is sent under backpressure. If it fails before its first chunk the reply is an error,
 * and if it fails later the connection is cut.
 */
export type AdminReply = { readonly json: unknown } | { readonly stream: AsyncIterable<Uint8Array> } | undefined;

export interface AdminRoute {
  /** A GET changes nothing, and also answers HEAD. */
  readonly method: 'GET' | 'POST';
  readonly path: string;
  /** `AdminError` has its own status, `CommandRefusedError` is a 409, an unreachable log or peer a 503. */
  handle(request: AdminRequest): AdminReply | Promise<AdminReply>;
}

/** A route that answers with the JSON of what `answer` gives. */
export function jsonRoute(
  method: AdminRoute['method'],
  path: string,
  answer: (request: AdminRequest) => object | Promise<object>,
): AdminRoute {
  return { method, path, handle: async (request) => ({ json: await answer(request) }) };
}
