import type { SettingsOf, SettingsShape } from './fields.ts';

/** Every setting, by section. */
export type ConfigSchema = Readonly<Record<string, SettingsShape>>;

export type ConfigOf<Schema extends ConfigSchema> = { readonly [Section in keyof Schema]: SettingsOf<Schema[Section]> };

/** Other names that sections may go by. */
export type SectionAliases = ReadonlyMap<string, string>;

/** One value for one setting, not yet checked. */
export interface Assignment {
  readonly section: string;
  readonly key: string;
  readonly value: unknown;
  /** Where the operator wrote it, for error messages. */
  readonly source: string;
}
