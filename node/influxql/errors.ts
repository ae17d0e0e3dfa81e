/** The text is not InfluxQL. */
export class ParseError extends Error {
  override readonly name = 'ParseError';
}

/** A statement that parses but cannot run. The message is what the client sees. */
export class QueryError extends Error {
  override readonly name = 'QueryError';
}
