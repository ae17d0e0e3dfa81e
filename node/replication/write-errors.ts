/**
 * Why a write was not acknowledged, with InfluxDB's HTTP status and text. Telegraf drops a batch on any 4xx, and on a
 * 5xx that says `partial write` or `hinted handoff queue not empty`, so no error that a retry could mend does either.
 */
export abstract class WriteError extends Error {
  abstract readonly status: 400 | 404 | 500 | 503;
}

export class DatabaseNotFoundError extends WriteError {
  override readonly name = 'DatabaseNotFoundError';
  readonly status = 404;

  constructor(database: string) {
    super(`database not found: ${JSON.stringify(database)}`);
  }
}

export class PolicyNotFoundError extends WriteError {
  override readonly name = 'PolicyNotFoundError';
  readonly status = 500;

  constructor(policy: string) {
    super(`retention policy not found: ${policy}`);
  }
}

/** Some rows can never be stored, and the others are. `reason` is about the first of them. */
export class PartialWriteError extends WriteError {
  override readonly name = 'PartialWriteError';
  readonly status = 400;

  constructor(
    readonly reason: string,
    readonly dropped: number,
  ) {
    super(`partial write: ${reason} dropped=${dropped}`);
  }
}

/** Too few owners stored the write. Sending it again is safe. */
export class WriteFailedError extends WriteError {
  override readonly name = 'WriteFailedError';
  readonly status = 500;

  constructor(reason: string, options?: ErrorOptions) {
    super(`write failed: ${reason}`, options);
  }
}

/** `write-timeout` passed. Sending the write again is safe. */
export class WriteTimeoutError extends WriteError {
  override readonly name = 'WriteTimeoutError';
  readonly status = 500;

  constructor() {
    super('timeout');
  }
}

/** An owner is short of memory or disk. The client should wait, then send the write again. */
export class WriteOverloadedError extends WriteError {
  override readonly name = 'WriteOverloadedError';
  readonly status = 503;

  constructor(reason: string) {
    super(`write refused: ${reason}`);
  }
}
