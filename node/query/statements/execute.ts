import type { ExplainStatement, SelectStatement } from '../../influxql/ast.ts';
import { printStatement } from '../../influxql/print-statement.ts';
import type { Statement, StatementOf } from '../../influxql/statements.ts';
import type { QueryEvent } from '../result.ts';
import { isEstimate, showCardinality } from './cardinality.ts';
import { createContinuousQuery, showContinuousQueries } from './continuous-queries.ts';
import { changePolicy, dropShard, showDatabases, showPolicies, showShardGroups, showShards } from './databases.ts';
import { deleteSeries, dropMeasurement } from './deletes.ts';
import { showMeasurements } from './measurements.ts';
import { measurementSources, qualifySelect, refuseSystemSources, requireDatabase, requirePolicy } from './names.ts';
import type { Output, Run } from './run.ts';
import { showFieldKeys, showSeries, showTags } from './schema.ts';
import { showDiagnostics, showQueries, showStats } from './server.ts';
import { createSubscription, showSubscriptions } from './subscriptions.ts';
import { changeAdmin, changeGrant, createUser, setPassword, showGrants, showUsers } from './users.ts';

/** A statement either gives output or makes a change. */
type Handler<Kind extends Statement['kind']> = (statement: StatementOf<Kind>, run: Run) => Output | Promise<void>;

const HANDLERS: { readonly [Kind in Statement['kind']]: Handler<Kind> } = {
  select: runSelect,
  explain: runSelect,

  createDatabase: propose,
  dropDatabase: propose,
  showDatabases: (_, run) => showDatabases(run),
  createPolicy: changePolicy,
  alterPolicy: changePolicy,
  dropPolicy: propose,
  showPolicies,
  showShards: (_, run) => showShards(run),
  showShardGroups: (_, run) => showShardGroups(run),
  dropShard,

  createUser,
  dropUser: propose,
  setPassword,
  showUsers: (_, run) => showUsers(run),
  grant: changeGrant,
  revoke: changeGrant,
  grantAdmin: changeAdmin,
  revokeAdmin: changeAdmin,
  showGrants,

  createContinuousQuery,
  dropContinuousQuery: propose,
  showContinuousQueries: (_, run) => showContinuousQueries(run),
  createSubscription,
  dropSubscription: propose,
  showSubscriptions: (_, run) => showSubscriptions(run),

  showMeasurements,
  showSeries,
  showFieldKeys,
  showTagKeys: showTags,
  showTagValues: showTags,
  showCardinality,

  delete: deleteSeries,
  dropSeries: deleteSeries,
  dropMeasurement,

  showQueries: (_, run) => showQueries(run),
  killQuery: ({ id }, { queries, context }) => queries.kill(id, context.signal),
  showStats,
  showDiagnostics,
};

/** Runs one statement. Under `readOnly`, a change also warns that it needs a POST, except DELETE, as in InfluxDB. */
export function execute(parsed: Statement, run: Run, readOnly: boolean): Output {
  const statement = qualifyStatement(parsed, run);
  // The table is keyed by kind, which the compiler cannot follow through a lookup.
  const result = (HANDLERS[statement.kind] as Handler<Statement['kind']>)(statement, run);
  const changes = result instanceof Promise || (statement.kind === 'select' && statement.target !== undefined);
  return changes ? change(statement, result, run, readOnly) : result;
}

async function* change(statement: Statement, result: Output | Promise<void>, run: Run, readOnly: boolean): Output {
  if (result instanceof Promise) await result;
  else yield* result;
  if (readOnly && statement.kind !== 'delete') {
    run.warn(
      `deprecated use of '${printStatement(statement)}' in a read only context, please use a POST request instead`,
    );
  }
}

/** InfluxDB runs some SHOW statements as a SELECT, and cuts their results like one. */
export function chunkingOf(statement: Statement): (QueryEvent & { kind: 'begin' })['chunking'] {
  switch (statement.kind) {
    case 'select':
    case 'showSeries':
    case 'showFieldKeys':
      return undefined;
    case 'showCardinality':
      return isEstimate(statement) ? 'none' : undefined;
    case 'showTagKeys':
    case 'showTagValues':
      return 'series';
    default:
      return 'none';
  }
}

function qualifyStatement(statement: Statement, { metadata: { state }, context }: Run): Statement {
  switch (statement.kind) {
    case 'select':
      refuseSystemSources(statement);
      return qualifySelect(state, statement, context);
    case 'explain':
      return { ...statement, statement: qualifySelect(state, statement.statement, context) };
    case 'createContinuousQuery': {
      const defaults = { database: context.database || statement.database, policy: context.policy };
      return { ...statement, statement: qualifySelect(state, statement.statement, defaults) };
    }
    default:
      return statement;
  }
}

function runSelect(statement: SelectStatement | ExplainStatement, { select, metadata, context }: Run): Output {
  for (const source of measurementSources(statement.kind === 'select' ? statement : statement.statement)) {
    requirePolicy(requireDatabase(metadata.state, source.database), source.policy);
  }
  return select.run(statement, context);
}

/** For statements that are their own metadata command. */
function propose(
  statement: StatementOf<
    'createDatabase' | 'dropDatabase' | 'dropPolicy' | 'dropUser' | 'dropContinuousQuery' | 'dropSubscription'
  >,
  { metadata }: Run,
): Promise<void> {
  return metadata.propose(statement);
}
