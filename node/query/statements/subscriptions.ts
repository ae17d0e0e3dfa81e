import type { StatementOf } from '../../influxql/statements.ts';
import type { Output, Run } from './run.ts';
import { table } from './table.ts';

export function createSubscription(statement: StatementOf<'createSubscription'>, { metadata }: Run): Promise<void> {
  const { kind, database, policy, ...subscription } = statement;
  return metadata.propose({ kind, database, policy, subscription });
}

export function* showSubscriptions({ metadata }: Run): Output {
  const columns = ['retention_policy', 'name', 'mode', 'destinations'];
  for (const database of metadata.state.databases) {
    const rows = database.policies.flatMap((policy) =>
      policy.subscriptions.map(({ name, mode, destinations }) => [policy.name, name, mode, destinations]),
    );
    if (rows.length > 0) yield* table({ name: database.name, columns }, rows);
  }
}
