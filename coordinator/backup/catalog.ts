import { CATALOG_FORMAT, type Catalog, type CatalogPolicy } from '../../shared/backup/catalog.ts';
import { deleteApplies } from '../../shared/metadata/lookup.ts';
import type { Database, MetadataState, Policy } from '../../shared/metadata/state.ts';

/** Every member is named, so that nothing which the state gains later slips into the backup format. */
export function catalogOf(state: MetadataState): Catalog {
  return {
    format: CATALOG_FORMAT,
    clusterId: state.clusterId,
    databases: state.databases.map((database) => ({
      id: database.id,
      name: database.name,
      defaultPolicy: database.defaultPolicy,
      policies: database.policies.map((policy) => describePolicy(state, database, policy)),
      continuousQueries: database.continuousQueries.map(({ name, query, dueAt }) => ({ name, query, dueAt })),
    })),
    users: state.users.map(({ name, passwordHash, admin, grants }) => ({
      name,
      passwordHash,
      admin,
      grants: grants.map(({ database, privilege }) => ({ database, privilege })),
    })),
    deletes: state.deletes.map(({ id, version, series, range }) => ({ id, version, series, range })),
  };
}

function describePolicy(state: MetadataState, database: Database, policy: Policy): CatalogPolicy {
  const { id, name, durationNs, shardDurationNs, replication, futureLimitNs, pastLimitNs } = policy;
  const deletes = state.deletes.filter((entry) => entry.database === database.id);
  const groups = policy.groups.map((group) => ({
    range: group.range,
    truncatedAt: group.truncatedAt,
    slots: group.slots,
    shards: group.shards.map(({ id, slot }) => ({ id, slot })),
    deletes: deletes.filter((entry) => deleteApplies(entry, { database, policy, group })).map((entry) => entry.id),
  }));
  const subscriptions = policy.subscriptions.map(({ name, mode, destinations }) => ({
    name,
    mode,
    destinations: [...destinations],
  }));
  return { id, name, durationNs, shardDurationNs, replication, futureLimitNs, pastLimitNs, groups, subscriptions };
}
