import type { TidemarkError } from './errors.ts';

export interface ClientOptions {
  /** One node or several, as `http[s]://[user:password@]host[:port][/prefix]`. */
  readonly url: string | readonly string[];
  /** For calls that name none. */
  readonly database?: string;
  readonly username?: string;
  readonly password?: string;
  /** A JSON web token, in place of a password. */
  readonly token?: string;
  /** Certificates to trust for HTTPS, as PEM, in place of the system's. */
  readonly ca?: string;
  /** False accepts any certificate. */
  readonly rejectUnauthorized?: boolean;
  /** How long a node may be silent before the attempt fails. 60,000 by default. */
  readonly timeoutMs?: number;
  /** How long to go on retrying after the first failure. 30,000 by default. With 0, each node is tried once. */
  readonly retryForMs?: number;
  /** Told of each failure that will be retried. */
  readonly onRetry?: (error: TidemarkError) => void;
  /** Told of each warning in a query's answer, such as that the answer may lack points. */
  readonly onWarning?: (text: string) => void;
}

interface CallOptions {
  readonly database?: string;
  /** By default, the database's default. */
  readonly retentionPolicy?: string;
  readonly signal?: AbortSignal;
}

export interface WriteOptions extends CallOptions {
  readonly consistency?: 'any' | 'one' | 'quorum' | 'all';
}

export interface LineOptions extends WriteOptions {
  /** The unit of the lines' timestamps. `ns` by default. */
  readonly precision?: 'ns' | 'u' | 'ms' | 's' | 'm' | 'h';
}

/** A `bigint` is exact, as an integer or as a time in nanoseconds. */
export type Parameter =
  | string
  | number
  | bigint
  | boolean
  | Date
  | { readonly identifier: string }
  | { readonly regex: string }
  | { readonly duration: string };

export interface QueryOptions extends CallOptions {
  /** The values of `$name`s. */
  readonly params?: Readonly<Record<string, Parameter>>;
  /** The most rows in one piece of a stream. 10,000 by default. */
  readonly chunkSize?: number;
}
