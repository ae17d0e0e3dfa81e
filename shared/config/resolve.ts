import { StartupError } from '../startup-error.ts';
import { defaultsOf } from './fields.ts';
import type { Assignment, ConfigOf, ConfigSchema } from './schema.ts';

/** The defaults, with each assignment in turn laid over them. A value is checked even if a later one replaces it. */
export function resolveConfig<Schema extends ConfigSchema>(
  schema: Schema,
  assignments: readonly Assignment[],
): ConfigOf<Schema> {
  const config: Record<string, Record<string, unknown>> = {};
  for (const [section, shape] of Object.entries(schema)) config[section] = defaultsOf(shape);
  for (const { section, key, value, source } of assignments) {
    const result = schema[section][key].safeParse(value);
    if (!result.success) {
      const [{ path, message }] = result.error.issues;
      throw new StartupError(`${[source, ...path].join('.')}: ${message}`);
    }
    config[section][key] = result.data;
  }
  return config as ConfigOf<Schema>;
}
