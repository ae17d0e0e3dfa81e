import { compileRegex } from '../../../../shared/regex.ts';
import { compareText } from '../../../../shared/series/text.ts';
import type { Field } from '../../../../shared/values.ts';
import type { MeasurementSource } from '../../../influxql/ast.ts';
import type { LocalShards } from '../../../replication/shard-router.ts';
import type { ShardReader } from '../../../storage/reader.ts';
import type { Meter } from '../meter.ts';
import type { SelectSettings } from '../settings.ts';

export interface SchemaRequest {
  readonly names: readonly string[];
  readonly patterns: readonly string[];
  readonly limits: SelectSettings;
}

export interface MeasurementSchema {
  readonly name: string;
  /** A name is listed once for each type that it has. */
  readonly fields: readonly Field[];
  readonly tagKeys: readonly string[];
}

/** What the shards in a query's time range hold. */
export interface Schema {
  /** Sorted by name. */
  measurementsOf(source: MeasurementSource): readonly MeasurementSchema[];
}

/** Opens one shard at a time. */
export async function* serveSchema(
  request: SchemaRequest,
  shards: LocalShards,
  meter: Meter,
): AsyncIterable<MeasurementSchema[]> {
  const found = new Map<string, MeasurementSchema>();
  for (const shard of shards.ids) {
    const reader = await shards.open(shard);
    if (reader === undefined) continue;
    for (const name of measurementsIn(reader, request)) {
      const fields = reader.fields(name);
      if (fields.length > 0) addSchema(found, { name, fields, tagKeys: reader.tagKeys(name) });
      if (meter.due(1024)) await meter.pause();
    }
    reader.close();
  }
  yield [...found.values()];
}

function measurementsIn(reader: ShardReader, { names, patterns }: SchemaRequest): readonly string[] {
  if (patterns.length === 0) return names;
  const regexes = patterns.map(compileRegex);
  return [...names, ...reader.measurements().filter((name) => regexes.some((regex) => regex.test(name)))];
}

export function addSchema(schemas: Map<string, MeasurementSchema>, more: MeasurementSchema): void {
  const known = schemas.get(more.name);
  if (known === undefined) {
    schemas.set(more.name, more);
    return;
  }
  const fields = new Map([...known.fields, ...more.fields].map((field) => [`${field.type} ${field.name}`, field]));
  const tagKeys = new Set([...known.tagKeys, ...more.tagKeys]);
  schemas.set(more.name, { name: more.name, fields: [...fields.values()], tagKeys: [...tagKeys] });
}

export function selectSchemas(
  schemas: ReadonlyMap<string, MeasurementSchema>,
  { name, pattern }: MeasurementSource,
): MeasurementSchema[] {
  if (pattern === undefined) {
    const schema = schemas.get(name);
    return schema === undefined ? [] : [schema];
  }
  const regex = compileRegex(pattern);
  return [...schemas.values()].filter((schema) => regex.test(schema.name)).sort((a, b) => compareText(a.name, b.name));
}
