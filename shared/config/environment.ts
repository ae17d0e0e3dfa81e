import { StartupError } from '../startup-error.ts';
import { type Assignment, type ConfigSchema, isRepeated, type SectionAliases } from './schema.ts';
import { closest, didYouMean } from './suggest.ts';

const PREFIX = 'TIDEMARK_';
/** Kubernetes defines these in every pod, for each service whose name starts with "tidemark" or "influxdb". */
export const SERVICE_LINK = /_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT(_\d+_(TCP|UDP)(_\w+)?)?)$/;

export type Environment = Readonly<Record<string, string | undefined>>;

/**
 * The settings in `TIDEMARK_<SECTION>_<KEY>` variables. An unknown variable that names a section, or nearly names a
 * setting, is an error. Others may be meant for another program, and are returned as `strays`. In a repeated section,
 * `TIDEMARK_<SECTION>_<INDEX>_<KEY>` is for one table.
 */
export function environmentAssignments(
  schema: ConfigSchema,
  aliases: SectionAliases,
  environment: Environment,
): { assignments: Assignment[]; strays: string[] } {
  const sections = [...aliases, ...Object.keys(schema).map((section) => [section, section])];
  const variables = new Map(
    sections.flatMap(([name, section]) =>
      [undefined, ...(isRepeated(schema[section]) ? indexesIn(environment, name) : [])].flatMap((index) =>
        Object.keys(schema[section]).map((key) => [
          variableName(index === undefined ? name : `${name}_${index}`, key),
          { section, index, key },
        ]),
      ),
    ),
  );
  const strays = Object.keys(environment).filter(
    (name) => name.startsWith(PREFIX) && !variables.has(name) && !SERVICE_LINK.test(name),
  );
  for (const stray of strays) {
    const suggestion = closest(stray, variables.keys());
    if (suggestion !== undefined || sections.some(([name]) => stray.startsWith(variableName(name, '')))) {
      throw new StartupError(`unknown setting ${stray} in the environment${didYouMean(suggestion)}`);
    }
  }
  // Compose files and shell scripts pass a variable that was never set as an empty one.
  const assignments = [...variables]
    .map(([source, setting]) => ({ ...setting, source, value: environment[source] ?? '' }))
    .filter(({ value }) => value !== '');
  return { assignments, strays };
}

/** The tables of a repeated section that variables name, from 0 to 99. */
function indexesIn(environment: Environment, section: string): number[] {
  const indexed = new RegExp(`^${variableName(section, '')}(\\d\\d?)_`);
  return Object.keys(environment).flatMap((name) => indexed.exec(name)?.slice(1).map(Number) ?? []);
}

function variableName(section: string, key: string): string {
  return `${PREFIX}${section}_${key}`.toUpperCase().replaceAll('-', '_');
}
