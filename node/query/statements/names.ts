import { findDatabase, findPolicy } from '../../../shared/metadata/lookup.ts';
import type { Database, MetadataState, Policy } from '../../../shared/metadata/state.ts';
import type { MeasurementSource, SelectStatement, Source, Target } from '../../influxql/ast.ts';
import { QueryError } from '../../influxql/errors.ts';

// Resolves the names in a statement against the metadata, with InfluxDB's errors.

/** What a name without a database or policy means. */
export interface Defaults {
  readonly database: string;
  readonly policy: string;
}

const SYSTEM_SOURCES = new Map([
  ['_fieldKeys', 'SHOW FIELD KEYS'],
  ['_measurements', 'SHOW MEASUREMENTS'],
  ['_name', 'the appropriate meta command'],
  ['_series', 'SHOW SERIES'],
  ['_tagKey', 'the appropriate meta command'],
  ['_tagKeys', 'SHOW TAG KEYS'],
  ['_tags', 'SHOW TAG VALUES'],
]);

export function requireDatabaseName(name: string): string {
  if (name === '') throw new QueryError('database name required');
  return name;
}

export function requireDatabase(state: MetadataState, name: string): Database {
  return existingDatabase(state, requireDatabaseName(name));
}

/** Has no error of its own for an empty name, like InfluxDB's deletes. */
export function existingDatabase(state: MetadataState, name: string): Database {
  const database = findDatabase(state, name);
  if (database === undefined) throw new QueryError(`database not found: ${name}`);
  return database;
}

export function requirePolicy(database: Database, name: string): Policy {
  const policy = findPolicy(database, name);
  if (policy === undefined) throw new QueryError(`retention policy not found: ${name}`);
  return policy;
}

/** Fills in the database, which must exist, and the policy, which need not. */
export function qualify<Name extends Target>(state: MetadataState, name: Name, defaults: Defaults): Name {
  const database = requireDatabase(state, name.database || defaults.database);
  const policy = name.policy || defaults.policy || database.defaultPolicy;
  if (policy === '') throw new QueryError(`default retention policy not set for: ${database.name}`);
  return { ...name, database: database.name, policy };
}

export function qualifySelect(state: MetadataState, statement: SelectStatement, defaults: Defaults): SelectStatement {
  const qualifySource = (source: Source): Source => {
    if (source.kind === 'subquery') return { ...source, statement: qualifySelect(state, source.statement, defaults) };
    if (source.name === '' && source.pattern === undefined) throw new QueryError('invalid measurement');
    return qualify(state, source, defaults);
  };
  return {
    ...statement,
    target: statement.target && qualify(state, statement.target, defaults),
    sources: statement.sources.map(qualifySource),
  };
}

/** Those of subqueries too. */
export function measurementSources(statement: SelectStatement): MeasurementSource[] {
  return statement.sources.flatMap((source) =>
    source.kind === 'subquery' ? measurementSources(source.statement) : [source],
  );
}

export function refuseSystemSources(statement: SelectStatement): void {
  for (const source of statement.sources) {
    if (source.kind !== 'measurement' || !SYSTEM_SOURCES.has(source.name)) continue;
    throw new QueryError(
      `unable to use system source '${source.name}': use ${SYSTEM_SOURCES.get(source.name)} instead`,
    );
  }
}
