import type { SettingsOf, SettingsShape } from './fields.ts';

/** Every setting, by section. */
export type ConfigSchema = Readonly<Record<string, SettingsShape>>;

const REPEATED = Symbol('repeated');

type Repeated<Shape> = Shape & { readonly [REPEATED]: true };

/** A repeated section is a list of at least one table. */
export type ConfigOf<Schema extends ConfigSchema> = {
  readonly [Section in keyof Schema]: Schema[Section] extends Repeated<infer Shape extends SettingsShape>
    ? readonly SettingsOf<Shape>[]
    : SettingsOf<Schema[Section]>;
};

/** Marks a section as an array of tables, written `[[name]]`. */
export function repeated<Shape extends SettingsShape>(shape: Shape): Repeated<Shape> {
  // Not enumerable, or zod would take the mark for a setting.
  return Object.defineProperty({ ...shape }, REPEATED, { value: true }) as Repeated<Shape>;
}

export function isRepeated(shape: SettingsShape): boolean {
  return REPEATED in shape;
}

/** Other names that sections may go by. */
export type SectionAliases = ReadonlyMap<string, string>;

/** One value for one setting, not yet checked. */
export interface Assignment {
  readonly section: string;
  /** Which table of a repeated section, from 0. Without it, the value is for all of them. */
  readonly index?: number;
  readonly key: string;
  readonly value: unknown;
  /** Where the operator wrote it, for error messages. */
  readonly source: string;
}
