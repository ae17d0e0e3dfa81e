/** One continuous query may read what another writes, and must then not get ahead of it. */
import type { MetadataState } from '../../../shared/metadata/state.ts';
import { compileRegex } from '../../../shared/regex.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import type { MeasurementSource, Target } from '../../influxql/ast.ts';
import { QueryError } from '../../influxql/errors.ts';
import { parseQuery } from '../../influxql/parser.ts';
import { measurementSources } from '../../query/statements/names.ts';
import type { Definition } from './schedule.ts';

interface Link {
  readonly sources: readonly MeasurementSource[];
  readonly target: Target | undefined;
}

export function parseDefinition(text: string): Definition {
  const statement = parseQuery(text).at(0);
  if (statement?.kind !== 'createContinuousQuery') throw new QueryError('the stored text is not a continuous query');
  return statement;
}

export class Chains {
  /** By the text of the query. */
  private links = new Map<string, Link>();

  /** `now`, or the time just before the next run of a query that feeds this one, if that is earlier. */
  horizon(state: MetadataState, text: string, now: Timestamp): Timestamp {
    const queries = state.databases.flatMap((database) => database.continuousQueries);
    this.links = new Map(queries.map(({ query }) => [query, this.links.get(query) ?? linkOf(query)]));
    const own = this.links.get(text);
    let horizon = now;
    for (const { query, dueAt } of queries) {
      const other = this.links.get(query);
      if (own === undefined || other === undefined || dueAt === undefined || dueAt > horizon) continue;
      // Queries that feed each other would wait for ever.
      if (feeds(other, own) && !this.downstreamOf(own).has(other)) horizon = dueAt - 1n;
    }
    return horizon;
  }

  /** Includes `first`. */
  private downstreamOf(first: Link): Set<Link> {
    const found = new Set([first]);
    for (const link of found) for (const other of this.links.values()) if (feeds(link, other)) found.add(other);
    return found;
  }
}

function linkOf(text: string): Link {
  try {
    const { statement } = parseDefinition(text);
    return { sources: measurementSources(statement), target: statement.target };
  } catch {
    // Its own runs report the fault, which must not hold up the others.
    return { sources: [], target: undefined };
  }
}

function feeds({ target, sources: origins }: Link, { sources }: Link): boolean {
  if (target === undefined) return false;
  const written = target.name === '' ? origins : [target];
  return sources.some(
    (source) =>
      source.database === target.database &&
      source.policy === target.policy &&
      written.some((name) => mayCoincide(name, source)),
  );
}

function mayCoincide(a: { name: string; pattern?: string }, b: { name: string; pattern?: string }): boolean {
  if (a.pattern !== undefined) return b.pattern !== undefined || compileRegex(a.pattern).test(b.name);
  return b.pattern === undefined ? a.name === b.name : compileRegex(b.pattern).test(a.name);
}
