import type { SelectStatement, Source, Target } from '../../node/influxql/ast.ts';
import { parseQuery } from '../../node/influxql/parser.ts';
import { printStatement } from '../../node/influxql/print-statement.ts';
import { measurementSources } from '../../node/query/statements/names.ts';

/** How one database is being restored. */
export interface Renaming {
  readonly from: string;
  readonly to: string;
  /** Its restored policies, from old name to new. Undefined if all come back as they were. */
  readonly policies: ReadonlyMap<string, string> | undefined;
}

/**
 * The text of a continuous query for the restored database. Stored text names every database and policy in full.
 * Undefined if it needs a policy that is left out, or if a copy would write where the original does.
 */
export function restoredQuery(text: string, { from, to, policies }: Renaming): string | undefined {
  if (from === to && policies === undefined) return text;
  const [query] = parseQuery(text);
  if (query?.kind !== 'createContinuousQuery' || query.statement.target === undefined) return undefined;
  const { target } = query.statement;
  const isLeftOut = ({ database, policy }: Target): boolean => database === from && policies?.has(policy) === false;
  const isCopy = from !== to || [...(policies ?? [])].some(([old, renamed]) => old !== renamed);
  if ([target, ...measurementSources(query.statement)].some(isLeftOut)) return undefined;
  if (isCopy && target.database !== from) return undefined;

  const rename = <Name extends Target>(name: Name): Name =>
    name.database === from ? { ...name, database: to, policy: policies?.get(name.policy) ?? name.policy } : name;
  const renameSelect = (statement: SelectStatement): SelectStatement => ({
    ...statement,
    target: statement.target && rename(statement.target),
    sources: statement.sources.map(
      (source): Source =>
        source.kind === 'subquery' ? { ...source, statement: renameSelect(source.statement) } : rename(source),
    ),
  });
  return printStatement({ ...query, database: to, statement: renameSelect(query.statement) });
}
