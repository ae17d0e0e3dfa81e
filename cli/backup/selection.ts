/** What `-db`, `-rp` and `-shard` choose, for a backup and for a restore. */
import { type CatalogDatabase, shardsIn } from '../../shared/backup/catalog.ts';

/** It describes the cluster that wrote it, and every cluster writes its own. */
export const MONITOR_DATABASE = '_internal';

export interface Selection {
  readonly db?: string;
  readonly rp?: string;
  readonly shard?: number;
}

export function isWholeDatabase({ rp, shard }: Selection): boolean {
  return rp === undefined && shard === undefined;
}

/** The chosen databases, each with only its chosen policies, groups and shards. It may be empty. */
export function select(databases: readonly CatalogDatabase[], selection: Selection): CatalogDatabase[] {
  const { db, rp, shard } = selection;
  const isNamed = ({ name }: CatalogDatabase): boolean =>
    db === undefined ? shard !== undefined || name !== MONITOR_DATABASE : name === db;
  return databases.filter(isNamed).flatMap((database) => {
    const policies = database.policies
      .filter(({ name }) => rp === undefined || name === rp)
      .flatMap((policy) => {
        if (shard === undefined) return policy;
        const groups = policy.groups
          .map((group) => ({ ...group, shards: group.shards.filter(({ id }) => id === shard) }))
          .filter((group) => group.shards.length > 0);
        return groups.length > 0 ? { ...policy, groups } : [];
      });
    return policies.length > 0 || isWholeDatabase(selection) ? { ...database, policies } : [];
  });
}

/** Why the selection finds nothing, if it names something that is not there. */
export function describeMiss(databases: CatalogDatabase[], selection: Selection): string | undefined {
  const { db, rp, shard } = selection;
  if (db !== undefined && select(databases, { db }).length === 0) return `database not found: ${db}`;
  if (rp !== undefined && select(databases, { db, rp }).length === 0) return `retention policy not found: ${rp}`;
  if (shard === undefined || select(databases, selection).length > 0) return undefined;
  const found = shardsIn({ databases }).find(({ id }) => id === shard);
  return found ? `shard ${shard} belongs to ${found.database.name}.${found.policy.name}` : `shard not found: ${shard}`;
}
