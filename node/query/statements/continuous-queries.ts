import { may } from '../../../shared/auth/principal.ts';
import { findPolicy } from '../../../shared/metadata/lookup.ts';
import { QueryError } from '../../influxql/errors.ts';
import { printStatement } from '../../influxql/print-statement.ts';
import type { StatementOf } from '../../influxql/statements.ts';
import { measurementSources, requireDatabase } from './names.ts';
import type { Output, Run } from './run.ts';
import { table } from './table.ts';

/** Takes a statement whose names are qualified, so that the stored text does not depend on any default. */
export function createContinuousQuery(statement: StatementOf<'createContinuousQuery'>, run: Run): Promise<void> {
  const { target } = statement.statement;
  for (const { database, policy } of [...(target ? [target] : []), ...measurementSources(statement.statement)]) {
    if (findPolicy(requireDatabase(run.metadata.state, database), policy) === undefined) {
      throw new QueryError(`retention policy not found: ${database}.${policy}`);
    }
  }
  const { kind, database, name } = statement;
  return run.metadata.propose({ kind, database, name, query: printStatement(statement), dueAt: run.context.now });
}

export function showContinuousQueries({ metadata, user }: Run): Output {
  const visible = metadata.state.databases.filter(({ name }) => may(user, 'read', name));
  return visible.flatMap((database) => {
    const rows = database.continuousQueries.map(({ name, query }) => [name, query]);
    return table({ name: database.name, columns: ['name', 'query'] }, rows);
  });
}
