/**
 * Refuses a request: 401 for who sent it, 403 for what it asks, and 503 while the server cannot tell. Agents drop their
 * points on a 4xx, so a passing fault is never one. The message is what the client sees.
 */
export class AccessError extends Error {
  override readonly name = 'AccessError';

  constructor(
    readonly status: 401 | 403 | 503,
    message: string,
  ) {
    super(message);
  }
}
