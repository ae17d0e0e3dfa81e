/** Refuses a request. The message is what the client sees. */
export class HttpError extends Error {
  override readonly name: string = 'HttpError';

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The server is too busy. The reply is plain text, as InfluxDB's is, and clients try again. */
export class ThrottledError extends HttpError {
  override readonly name = 'ThrottledError';

  constructor(reason: string) {
    super(503, `request throttled, ${reason}`);
  }
}

/** Nobody is left to answer. */
export class ClientGoneError extends Error {
  override readonly name = 'ClientGoneError';

  constructor() {
    super('the client closed the connection');
  }
}
