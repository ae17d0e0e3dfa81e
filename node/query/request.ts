import type { Principal } from '../../shared/auth/principal.ts';
import type { TimeRange } from '../../shared/time/range.ts';
import type { QueryEvent } from './result.ts';

export interface QueryRequest {
  readonly text: string;
  /** The `params` argument as it was sent: a JSON object, whose integers stay exact this way. */
  readonly params?: string;
  /** `db` and `rp`, or empty strings. */
  readonly database: string;
  readonly policy: string;
  /** True for a GET: a statement that changes something still runs, with InfluxDB's warning. */
  readonly readOnly: boolean;
  /** Whose grants apply. Absent for the node's own queries, which may do anything. */
  readonly user?: Principal;
  /** Abort it when the client leaves. */
  readonly signal: AbortSignal;
}

/** A delete as `/api/v2/delete` asks for it. */
export interface DeleteRequest {
  readonly database: string;
  /** Empty for every policy of the database. */
  readonly policy: string;
  readonly range: TimeRange;
  /** `tag="value"` and `_measurement="name"` terms joined by AND; empty for every series. */
  readonly predicate: string;
}

/** The query side of a node, as HTTP sees it. */
export interface QueryService {
  /**
   * Parses at once and runs as the result is iterated. Throws a `ParseError`, whose message is the whole text of the 400,
   * for bad text or parameters, and an `AccessError` if the user may not run every statement; any later failure is an
   * `end` event. Events follow InfluxDB's results one for one: a statement id can come twice, and a query without
   * statements yields nothing.
   */
  query(request: QueryRequest): AsyncIterable<QueryEvent>;
  /** Throws a `ParseError` for a bad predicate and a `QueryError` for an unknown database or policy. */
  deletePoints(request: DeleteRequest): Promise<void>;
}
