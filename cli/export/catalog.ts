/** What a running InfluxDB or Tidemark holds, as its SHOW statements tell it. */
import type { Client } from '../../client/client.ts';
import { ResponseError } from '../../client/errors.ts';
import type { Row } from '../../client/series.ts';
import { alwaysQuoted } from '../../node/influxql/print.ts';
import { parseDuration } from '../../shared/time/duration.ts';
import { containsTime, type TimeRange } from '../../shared/time/range.ts';
import { parseRfc3339 } from '../../shared/time/rfc3339.ts';
import type { FieldType } from '../../shared/values.ts';
import type { SelectionFlags } from './flags.ts';
import type { DatabaseOutline } from './statements.ts';

export interface Place {
  readonly database: string;
  /** Empty for the default policy. */
  readonly policy: string;
}

export interface Measurement {
  readonly name: string;
  /** A field may have another type in each shard. */
  readonly fields: ReadonlyMap<string, readonly FieldType[]>;
}

/** Each with only the chosen policies. `_internal` is left out unless it is named. */
export async function chooseDatabases(client: Client, flags: SelectionFlags): Promise<DatabaseOutline[]> {
  if (flags.database === undefined) {
    if (flags.retention !== undefined) throw new Error('--retention needs --database');
    const databases: DatabaseOutline[] = [];
    for (const { name } of await rowsOf(client, 'SHOW DATABASES')) {
      if (name !== '_internal') databases.push(await outlineOf(client, String(name)));
    }
    return databases;
  }
  const database = await outlineOf(client, flags.database);
  if (flags.retention === undefined) return [database];
  const policies = database.policies.filter(({ name }) => name === flags.retention);
  if (policies.length === 0) throw new Error(`retention policy not found: ${flags.retention}`);
  return [{ ...database, policies }];
}

export async function outlineOf(client: Client, name: string): Promise<DatabaseOutline> {
  const rows = await rowsOf(client, `SHOW RETENTION POLICIES ON ${alwaysQuoted(name)}`);
  const policies = rows.map((row) => ({
    name: String(row.name),
    durationNs: parseDuration(String(row.duration)) ?? 0n,
    shardDurationNs: parseDuration(String(row.shardGroupDuration)) ?? 0n,
    replication: Number(row.replicaN),
  }));
  return { name, policies, defaultPolicy: String(rows.find((row) => row.default)?.name ?? '') };
}

/** The statements that create them. None unless the whole database is chosen, since they span its policies. */
export async function continuousQueriesOf(client: Client, database: string, flags: SelectionFlags): Promise<string[]> {
  if (flags.retention !== undefined) return [];
  const series = await client.query('SHOW CONTINUOUS QUERIES', { database });
  return series.flatMap(({ name, values }) => (name === database ? values.map(([, query]) => String(query)) : []));
}

/** Sorted by name. */
export async function measurementsOf(client: Client, { database, policy }: Place): Promise<Measurement[]> {
  const source = policy === '' ? '/.*/' : `${alwaysQuoted(policy)}./.*/`;
  const measurements = new Map<string, Map<string, FieldType[]>>();
  for await (const { name, values } of client.stream(`SHOW FIELD KEYS FROM ${source}`, { database })) {
    const fields = measurements.get(name) ?? new Map<string, FieldType[]>();
    for (const [field, type] of values as [string, FieldType][])
      fields.set(field, [...(fields.get(field) ?? []), type]);
    measurements.set(name, fields);
  }
  return [...measurements].map(([name, fields]) => ({ name, fields })).sort((a, b) => (a.name < b.name ? -1 : 1));
}

/**
 * Cuts `range` wherever a shard group starts or ends, since a query over several would cast a field to one type.
 * The pieces leave no gap. Undefined if the user is no admin, and so may not list shard groups.
 */
export async function windowsOf(client: Client, place: Place, range: TimeRange): Promise<TimeRange[] | undefined> {
  const groups = await rowsForAdmins(client, 'SHOW SHARD GROUPS');
  if (groups === undefined) return undefined;
  const cuts = new Set([range.start]);
  for (const group of groups) {
    if (group.database !== place.database || group.retention_policy !== place.policy) continue;
    for (const time of [group.start_time, group.end_time].map((text) => parseRfc3339(String(text)))) {
      if (time !== undefined && containsTime(range, time)) cuts.add(time);
    }
  }
  const starts = [...cuts].sort((a, b) => (a < b ? -1 : 1));
  return starts.map((start, index) => ({ start, end: starts[index + 1] ?? range.end }));
}

/** Undefined if the user is no admin. */
export function rowsForAdmins(client: Client, statement: string): Promise<Row[] | undefined> {
  return rowsOf(client, statement).catch((error) => {
    if (error instanceof ResponseError && error.status === 403) return undefined;
    throw error;
  });
}

async function rowsOf(client: Client, statement: string): Promise<Row[]> {
  const rows: Row[] = [];
  for await (const row of client.rows(statement)) rows.push(row);
  return rows;
}
