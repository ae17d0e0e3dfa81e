import { redactUrl } from '../../shared/log/redact.ts';
import { formatDuration, formatGoDuration } from '../../shared/time/duration.ts';
import type { Expression, MeasurementSource } from './ast.ts';
import {
  clause,
  joinClauses,
  printExpression,
  printExpressions,
  printMeasurement,
  printOrder,
  printRegex,
  printSelect,
  printSources,
  quoteIdentifier,
  quoteString,
} from './print.ts';
import type {
  CardinalityStatement,
  KeySelector,
  PolicyOptions,
  SchemaStatement,
  Statement,
  StatementOf,
} from './statements.ts';

const name = quoteIdentifier;

/** InfluxDB's canonical text of a statement, which never shows a password. */
export function printStatement(statement: Statement): string {
  // The table is keyed by kind, which the compiler cannot follow through a lookup.
  const print = PRINTERS[statement.kind] as (statement: Statement) => string | string[];
  return joinClauses(...[print(statement)].flat());
}

const PRINTERS: { readonly [Kind in Statement['kind']]: (statement: StatementOf<Kind>) => string | string[] } = {
  select: (s) => printSelect(s),
  explain: (s) => ['EXPLAIN', s.analyze ? 'ANALYZE' : '', printSelect(s.statement)],

  createDatabase: (s) => [
    `CREATE DATABASE ${name(s.name)}`,
    ...(s.policy ? ['WITH', ...policyOptions(s.policy, formatGoDuration), named('NAME', s.policy.name)] : []),
  ],
  dropDatabase: (s) => `DROP DATABASE ${name(s.name)}`,
  showDatabases: () => 'SHOW DATABASES',
  createPolicy: (s) => ['CREATE', ...policy(s)],
  alterPolicy: (s) => ['ALTER', ...policy(s)],
  dropPolicy: (s) => `DROP RETENTION POLICY ${nameOn(s)}`,
  showPolicies: (s) => ['SHOW RETENTION POLICIES', named('ON', s.database)],
  showShards: () => 'SHOW SHARDS',
  showShardGroups: () => 'SHOW SHARD GROUPS',
  dropShard: (s) => `DROP SHARD ${s.id}`,

  createUser: (s) => [`CREATE USER ${name(s.name)} WITH PASSWORD [REDACTED]`, s.admin ? 'WITH ALL PRIVILEGES' : ''],
  dropUser: (s) => `DROP USER ${name(s.name)}`,
  setPassword: (s) => `SET PASSWORD FOR ${name(s.name)} = [REDACTED]`,
  showUsers: () => 'SHOW USERS',
  grant: (s) => `GRANT ${s.privilege} ON ${name(s.database)} TO ${name(s.user)}`,
  revoke: (s) => `REVOKE ${s.privilege} ON ${name(s.database)} FROM ${name(s.user)}`,
  grantAdmin: (s) => `GRANT ALL PRIVILEGES TO ${name(s.user)}`,
  revokeAdmin: (s) => `REVOKE ALL PRIVILEGES FROM ${name(s.user)}`,
  showGrants: (s) => `SHOW GRANTS FOR ${name(s.user)}`,

  createContinuousQuery: (s) => [
    `CREATE CONTINUOUS QUERY ${nameOn(s)}`,
    clause('RESAMPLE', joinClauses(duration('EVERY', s.resampleEveryNs), duration('FOR', s.resampleForNs))),
    // This text is what is stored, so it must mean what the user wrote.
    `BEGIN ${printSelect(s.statement, 'exact')} END`,
  ],
  dropContinuousQuery: (s) => `DROP CONTINUOUS QUERY ${nameOn(s)}`,
  showContinuousQueries: () => 'SHOW CONTINUOUS QUERIES',
  createSubscription: (s) => [
    `CREATE SUBSCRIPTION ${nameOn(s)}.${name(s.policy)} DESTINATIONS ${s.mode}`,
    s.destinations.map((url) => quoteString(redactUrl(url))).join(', '),
  ],
  dropSubscription: (s) => `DROP SUBSCRIPTION ${nameOn(s)}.${name(s.policy)}`,
  showSubscriptions: () => 'SHOW SUBSCRIPTIONS',

  showMeasurements: (s) => ['SHOW MEASUREMENTS', measurementScope(s), withMeasurement(s.sources), ...listing(s)],
  showSeries: (s) => ['SHOW SERIES', ...scope(s), ...listing(s)],
  showFieldKeys: (s) => ['SHOW FIELD KEYS', ...scope(s), ...listing(s)],
  showTagKeys: (s) => [
    'SHOW TAG KEYS',
    ...scope(s),
    withKey(s.keys),
    ...listing(s),
    clause('SLIMIT', s.seriesLimit),
    clause('SOFFSET', s.seriesOffset),
  ],
  showTagValues: (s) => ['SHOW TAG VALUES', ...scope(s), withKey(s.keys), ...listing(s)],
  showCardinality: (s) => [
    `SHOW ${s.of} ${s.exact ? 'EXACT ' : ''}CARDINALITY`,
    ...scope(s),
    withKey(s.keys),
    where(s.condition),
    clause('GROUP BY', printExpressions(s.dimensions, 'influx')),
    clause('LIMIT', s.limit),
    clause('OFFSET', s.offset),
  ],

  delete: (s) => ['DELETE', from(s.sources), where(s.condition)],
  dropSeries: (s) => ['DROP SERIES', from(s.sources), where(s.condition)],
  dropMeasurement: (s) => `DROP MEASUREMENT ${name(s.name)}`,

  showQueries: () => 'SHOW QUERIES',
  killQuery: (s) => [`KILL QUERY ${s.id}`, named('ON', s.host)],
  showStats: (s) => ['SHOW STATS', clause('FOR', s.module && quoteString(s.module))],
  showDiagnostics: (s) => ['SHOW DIAGNOSTICS', clause('FOR', s.module && quoteString(s.module))],
};

function named(keyword: string, identifier: string): string {
  return clause(keyword, identifier && name(identifier));
}

function nameOn(statement: { readonly name: string; readonly database: string }): string {
  return `${name(statement.name)} ON ${name(statement.database)}`;
}

function duration(keyword: string, ns: bigint | undefined, format = formatDuration): string {
  return ns ? `${keyword} ${format(ns)}` : '';
}

function policy(statement: StatementOf<'createPolicy' | 'alterPolicy'>): string[] {
  const { kind, options, makeDefault } = statement;
  const words = policyOptions(options, formatDuration, kind === 'alterPolicy');
  return [`RETENTION POLICY ${nameOn(statement)}`, ...words, makeDefault ? 'DEFAULT' : ''];
}

/** A zero is worth saying only where it replaces another value. */
function policyOptions(options: PolicyOptions, format: (ns: bigint) => string, alters = false): string[] {
  const option = (keyword: string, ns: bigint | undefined, saysZero: boolean): string =>
    saysZero && ns === 0n ? `${keyword} 0s` : duration(keyword, ns, format);
  return [
    option('DURATION', options.durationNs, true),
    clause('REPLICATION', options.replication),
    option('SHARD DURATION', options.shardDurationNs, alters),
    option('FUTURE LIMIT', options.futureLimitNs, alters),
    option('PAST LIMIT', options.pastLimitNs, alters),
  ];
}

function measurementScope({ database, everyDatabase, policy, everyPolicy }: StatementOf<'showMeasurements'>): string {
  const suffix = everyPolicy ? '.*' : policy && `.${name(policy)}`;
  return clause('ON', (everyDatabase ? '*' : (database || suffix) && name(database)) + suffix);
}

function withMeasurement([source]: readonly MeasurementSource[]): string {
  if (source === undefined) return '';
  return `WITH MEASUREMENT ${source.pattern === undefined ? '=' : '=~'} ${printMeasurement(source)}`;
}

function withKey(keys: KeySelector | undefined): string {
  if (keys === undefined) return '';
  if ('pattern' in keys) return `WITH KEY ${keys.operator} ${printRegex(keys.pattern)}`;
  return `WITH KEY ${keys.operator} ${'key' in keys ? name(keys.key) : `(${keys.keys.map(name).join(', ')})`}`;
}

function scope({ database, sources }: SchemaStatement | CardinalityStatement): string[] {
  return [named('ON', database), from(sources)];
}

function from(sources: readonly MeasurementSource[]): string {
  return clause('FROM', printSources(sources, 'influx'));
}

function where(condition: Expression | undefined): string {
  return clause('WHERE', condition && printExpression(condition));
}

function listing({ condition, order, limit, offset }: SchemaStatement): string[] {
  return [where(condition), clause('ORDER BY', printOrder(order)), clause('LIMIT', limit), clause('OFFSET', offset)];
}
