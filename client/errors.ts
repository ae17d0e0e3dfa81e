/** Any failure of a request. */
export class TidemarkError extends Error {
  override readonly name: string = 'TidemarkError';

  /** `isRetryable` says that the same request might succeed later. The client has by then given up retrying. */
  constructor(
    message: string,
    readonly isRetryable: boolean,
    options?: { readonly cause?: unknown },
  ) {
    super(message, options);
  }
}

/** No whole reply came. */
export class ConnectionError extends TidemarkError {
  override readonly name = 'ConnectionError';
}

/** The server refused the request. */
export class ResponseError extends TidemarkError {
  override readonly name: string = 'ResponseError';

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message, isPassing(status, message));
  }
}

/** Some lines of a write can never be stored. All the others are. */
export class RejectedPointsError extends ResponseError {
  override readonly name = 'RejectedPointsError';
  /** Why the first of them was rejected. */
  readonly reason: string;
  /** How many points parsed and yet were dropped, as for a field of the wrong type. */
  readonly dropped: number;

  constructor(message: string) {
    super(400, message);
    const partial = /^partial write: (.*) dropped=(\d+)( for database: .*)?$/s.exec(message);
    this.reason = partial?.[1] ?? message;
    this.dropped = Number(partial?.[2] ?? 0);
  }
}

/** A statement failed. Those before it have run, and those after it have not. */
export class QueryError extends TidemarkError {
  override readonly name = 'QueryError';

  constructor(message: string) {
    super(message, false);
  }
}

export function refusal(status: number, message: string): ResponseError {
  const isAboutPoints = status === 400 && /^(partial write|unable to parse)/.test(message);
  return isAboutPoints ? new RejectedPointsError(message) : new ResponseError(status, message);
}

function isPassing(status: number, message: string): boolean {
  // InfluxDB, and so Tidemark, gives this lasting fault a 500.
  if (status === 500) return !message.startsWith('retention policy not found');
  return [408, 429, 502, 503, 504].includes(status);
}
