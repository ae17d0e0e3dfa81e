import { StartupError } from '../startup-error.ts';
import { defaultsOf } from './fields.ts';
import { type Assignment, type ConfigOf, type ConfigSchema, isRepeated } from './schema.ts';

/** The defaults, with each assignment in turn laid over them. A value is checked even if a later one replaces it. */
export function resolveConfig<Schema extends ConfigSchema>(
  schema: Schema,
  assignments: readonly Assignment[],
): ConfigOf<Schema> {
  const tables: Record<string, Record<string, unknown>[]> = {};
  for (const [name, shape] of Object.entries(schema)) {
    const indexes = assignments.filter(({ section }) => section === name).map(({ index = 0 }) => index);
    tables[name] = Array.from({ length: Math.max(0, ...indexes) + 1 }, () => defaultsOf(shape));
  }
  for (const { section, index, key, value, source } of assignments) {
    const result = schema[section][key].safeParse(value);
    if (!result.success) {
      const [{ path, message }] = result.error.issues;
      throw new StartupError(`${[source, ...path].join('.')}: ${message}`);
    }
    for (const table of index === undefined ? tables[section] : [tables[section][index]]) table[key] = result.data;
  }
  const sections = Object.entries(tables).map(([name, list]) => [name, isRepeated(schema[name]) ? list : list[0]]);
  return Object.fromEntries(sections);
}
