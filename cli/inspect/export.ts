/** A node's data as the text that `influx -import` reads. */
import type { Writable } from 'node:stream';
import { findingOf } from '../../node/storage/inspect/finding.ts';
import { linesOf, type Omissions } from '../../node/storage/inspect/line-protocol.ts';
import { findDatabase, findPolicy, type ShardLocation } from '../../shared/metadata/lookup.ts';
import type { Database, MetadataState } from '../../shared/metadata/state.ts';
import { overlaps, type TimeRange } from '../../shared/time/range.ts';
import { statementsOf } from '../export/statements.ts';
import type { NodeDirectory } from './node-directory.ts';
import { writeAll } from './output.ts';

export interface ExportOptions {
  readonly database: string | undefined;
  readonly policy: string | undefined;
  readonly range: TimeRange;
  /** Leaves out the statements and the comments that say where points belong. */
  readonly isLinesOnly: boolean;
}

export async function exportLines(node: NodeDirectory, options: ExportOptions, output: Writable): Promise<void> {
  const databases = chooseDatabases(node.state, options);
  const policies = new Set(databases.flatMap((database) => database.policies));
  const shards = node.shards().filter((each) => policies.has(each.policy) && overlaps(each.group.range, options.range));
  if (!options.isLinesOnly) {
    for (const { database, policy } of shards) for (const { name } of [database, policy]) checkContextName(name);
    await writeAll(output, ['# DDL\n', ...databases.flatMap(statementsOf), '# DML\n']);
  }
  for (const [index, location] of shards.entries()) {
    const { database, policy } = location;
    if (!options.isLinesOnly && shards[index - 1]?.policy !== policy) {
      await writeAll(output, [`# CONTEXT-DATABASE:${database.name}\n# CONTEXT-RETENTION-POLICY:${policy.name}\n`]);
    }
    const omissions = omissionsOf(node, location);
    await node.reading(location.shard.id, (reader) => writeAll(output, linesOf(reader, options.range, omissions)));
  }
}

/** Each with only the chosen policies. */
function chooseDatabases(state: MetadataState, options: ExportOptions): readonly Database[] {
  if (options.database === undefined) {
    if (options.policy !== undefined) throw new Error('--retention needs --database');
    return state.databases;
  }
  const database = findDatabase(state, options.database);
  if (database === undefined) throw new Error(`database not found: ${options.database}`);
  if (options.policy === undefined) return [database];
  const policy = findPolicy(database, options.policy);
  if (policy === undefined) throw new Error(`retention policy not found: ${options.policy}`);
  return [{ ...database, policies: [policy] }];
}

/** The importer cuts a context at a colon and trims it, and would write to some other place. */
function checkContextName(name: string): void {
  if (!/[:\n]|^\s|\s$/.test(name)) return;
  throw new Error(
    `the import format cannot hold the name ${JSON.stringify(name)}: export it with --database, --retention and --lponly`,
  );
}

function omissionsOf({ store, report }: NodeDirectory, { shard }: ShardLocation): Omissions {
  const path = store.directoryOf(shard.id);
  return {
    unspellable: (what) =>
      report({ kind: 'unreadable', path, reason: `left out ${what}: line protocol cannot spell it` }),
    unread(key, error) {
      const finding = findingOf(path, error);
      report({ ...finding, reason: `${finding.reason}; left out the rest of ${key}` });
    },
  };
}
