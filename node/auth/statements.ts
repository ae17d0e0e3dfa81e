/** What each statement needs of the user who sends it. */
import { AccessError } from '../../shared/auth/errors.ts';
import { FOUNDER, may, type Permission, type Principal } from '../../shared/auth/principal.ts';
import type { MeasurementSource, SelectStatement } from '../influxql/ast.ts';
import { printStatement } from '../influxql/print-statement.ts';
import type { SchemaClauses, Statement, StatementOf } from '../influxql/statements.ts';
import { measurementSources } from '../query/statements/names.ts';

type Need = readonly [Permission, database: string];

/** `database` is the request's. */
type Rule<Kind extends Statement['kind']> = 'admin' | ((statement: StatementOf<Kind>, database: string) => Need[]);

/** A statement that lists things of many databases needs no grant on them, and leaves out what the user may not see. */
export const STATEMENT_RULES: { readonly [Kind in Statement['kind']]: Rule<Kind> } = {
  select: selectNeeds,
  explain: ({ statement }, database) => selectNeeds(statement, database),

  createDatabase: 'admin',
  dropDatabase: 'admin',
  showDatabases: () => [],
  createPolicy: 'admin',
  alterPolicy: 'admin',
  dropPolicy: ({ database }) => [['write', database]],
  showPolicies: (statement, database) => [['read', statement.database || database]],
  showShards: 'admin',
  showShardGroups: 'admin',
  dropShard: 'admin',

  createUser: 'admin',
  dropUser: 'admin',
  setPassword: 'admin',
  showUsers: 'admin',
  grant: 'admin',
  revoke: 'admin',
  grantAdmin: 'admin',
  revokeAdmin: 'admin',
  showGrants: 'admin',

  // It runs later with nobody's grants, so its maker must be allowed all that it will do.
  createContinuousQuery: ({ database: home, statement }, database) => [
    ['read', home],
    ...selectNeeds(statement, database || home),
  ],
  dropContinuousQuery: ({ database }) => [['write', database]],
  showContinuousQueries: (_, database) => [['read', database]],
  createSubscription: 'admin',
  dropSubscription: 'admin',
  showSubscriptions: 'admin',

  showMeasurements: (statement, database) => (statement.everyDatabase ? [] : wholeDatabaseNeeds(statement, database)),
  showSeries: sourceNeeds,
  showFieldKeys: sourceNeeds,
  showTagKeys: wholeDatabaseNeeds,
  showTagValues: wholeDatabaseNeeds,
  showCardinality: sourceNeeds,

  delete: (_, database) => [['write', database]],
  dropSeries: (_, database) => [['write', database]],
  dropMeasurement: 'admin',

  showQueries: (_, database) => [['read', database]],
  killQuery: 'admin',
  showStats: 'admin',
  showDiagnostics: 'admin',
};

/** Throws a 403, in InfluxDB's words, unless `user` may run every one of the statements. */
export function authorizeQuery(user: Principal, statements: readonly Statement[], database: string): void {
  if (user.admin) return;
  if (user === FOUNDER) {
    // Whatever follows runs only if the admin is created, and so comes from someone who knows an admin's password.
    const first = statements.at(0);
    if (first?.kind === 'createUser' && first.admin) return;
    throw refusal('create admin user first or disable authentication');
  }
  for (const statement of statements) {
    const lacking = lackOf(user, statement, database);
    if (lacking === undefined) continue;
    throw refusal(
      `${user.name} not authorized to execute statement '${printStatement(statement)}', requires ${lacking}`,
    );
  }
}

function refusal(reason: string): AccessError {
  return new AccessError(403, `error authorizing query: ${reason}`);
}

function lackOf(user: Principal, statement: Statement, database: string): string | undefined {
  // The table is keyed by kind, which the compiler cannot follow through a lookup.
  const rule = STATEMENT_RULES[statement.kind] as Rule<Statement['kind']>;
  if (rule === 'admin') return 'admin privilege';
  const unmet = rule(statement, database).find((need) => !may(user, ...need));
  return unmet && `${unmet[0].toUpperCase()} on ${unmet[1]}`;
}

function selectNeeds(statement: SelectStatement, database: string): Need[] {
  return [
    ...reads(measurementSources(statement), database),
    ...targetDatabases(statement).map((target): Need => ['write', target || database]),
  ];
}

function targetDatabases({ target, sources }: SelectStatement): string[] {
  const inner = sources.flatMap((source) => (source.kind === 'subquery' ? targetDatabases(source.statement) : []));
  return target === undefined ? inner : [...inner, target.database];
}

/** For a SHOW that reads each source from the database that the source names. */
function sourceNeeds(statement: SchemaClauses, database: string): Need[] {
  const { sources } = statement;
  return sources.length > 0 ? reads(sources, statement.database || database) : wholeDatabaseNeeds(statement, database);
}

/** For a SHOW that reads its own database, whichever its sources name. */
function wholeDatabaseNeeds(statement: SchemaClauses, database: string): Need[] {
  return [['read', statement.database || database]];
}

function reads(sources: readonly MeasurementSource[], database: string): Need[] {
  return sources.map((source) => ['read', source.database || database]);
}
