/** Sorts an `influxdb.conf` and `INFLUXDB_*` variables into what Tidemark has and what it lacks. */
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { z } from 'zod';
import { type Environment, SERVICE_LINK } from '../../shared/config/environment.ts';
import { isTable, type Table } from '../../shared/config/file.ts';
import { type Assignment, type ConfigSchema, isRepeated, type SectionAliases } from '../../shared/config/schema.ts';
import { MARKER_FILE } from '../../shared/data-directory/data-directory.ts';
import { StartupError } from '../../shared/startup-error.ts';
import { dangerOf, type ForeignSetting, influxDbSections, isKnownToInfluxDb } from './keys.ts';

const PREFIX = 'INFLUXDB_';
/** Names a file that may turn authentication on, and so is read. */
export const CONFIG_PATH_VARIABLE = 'INFLUXDB_CONFIG_PATH';

export class InfluxDbSettings {
  private readonly foreign: ForeignSetting[] = [];

  constructor(
    private readonly schema: ConfigSchema,
    private readonly aliases: SectionAliases,
  ) {}

  /** Where the settings say that InfluxDB keeps its files. */
  get directories(): string[] {
    return this.foreign.flatMap(({ key, value }) => (isDirectoryKey(key) && value !== '' ? [String(value)] : []));
  }

  /**
   * The document without the keys that only InfluxDB has. In a file that is plainly InfluxDB's, that is every unknown
   * key, as InfluxDB passes over those too, and the directories. In any other, an unknown key stays, to be refused.
   */
  siftFile(path: string, document: Table): Table {
    const isInfluxDbs = isInfluxDbFile(path, document);
    const keepsDirectories = !isInfluxDbs || existsSync(join(String(keyOf(document.data, 'dir')), MARKER_FILE));
    const sift = (heading: string, table: Table): [string, unknown][] =>
      Object.entries(table).flatMap(([key, value]): [string, unknown][] => {
        const section = this.aliases.get(heading) ?? heading;
        const field = this.fieldOf(section, key);
        if (field !== undefined && (keepsDirectories || !isDirectoryKey(key))) {
          if (!isInfluxDbs) return [[key, value]];
          return this.meansDefault(section, value) ? [] : [[key, translate(key, field, value)]];
        }
        if (!isInfluxDbs && !isKnownToInfluxDb(section, key)) return [[key, value]];
        this.foreign.push({ section, key, value, name: heading === '' ? key : `${heading}.${key}` });
        return [];
      });
    const entries = Object.entries(document).flatMap(([name, content]): [string, unknown][] => {
      const tables = [content].flat();
      if (tables.length === 0 || !tables.every(isTable)) return sift('', { [name]: content });
      const sifted = tables.map((table) => Object.fromEntries(sift(name, table)));
      const isOurs = Object.hasOwn(this.schema, this.aliases.get(name) ?? name);
      const isEmptied = sifted.every((table) => Object.keys(table).length === 0);
      if (!isOurs && isEmptied && (isInfluxDbs || influxDbSections().includes(name))) return [];
      return [[name, Array.isArray(content) ? sifted : sifted[0]]];
    });
    return Object.fromEntries(entries);
  }

  /** Those for every table of a repeated section come before those for one. */
  environmentAssignments(environment: Environment): Assignment[] {
    const assignments: Assignment[] = [];
    const names = Object.keys(environment).filter((name) => name.startsWith(PREFIX) && name !== CONFIG_PATH_VARIABLE);
    for (const name of names.sort((a, b) => a.length - b.length || (a < b ? -1 : 1))) {
      const value = environment[name] ?? '';
      if (value === '' || SERVICE_LINK.test(name)) continue;
      const { section, index, key, item } = this.parseName(name);
      const field = isDirectoryKey(key) ? undefined : this.fieldOf(section, key);
      const list = assignments.findLast(
        (other) => other.section === section && other.index === index && other.key === key,
      );
      if (field === undefined) this.foreign.push({ section, key, value, name });
      else if (item !== undefined && Array.isArray(list?.value)) list.value[Math.min(item, list.value.length)] = value;
      else if (!this.meansDefault(section, value)) {
        assignments.push({
          section,
          index,
          key,
          source: name,
          value: item === undefined ? translate(key, field, value) : [value],
        });
      }
    }
    return assignments.sort((a, b) => (a.index ?? -1) - (b.index ?? -1));
  }

  /** The names of the settings that mean nothing here. Throws if passing over one would weaken security. */
  ignored(usesTls: boolean): string[] {
    for (const setting of this.foreign) {
      const neighbours = Object.hasOwn(this.schema, setting.section) ? Object.keys(this.schema[setting.section]) : [];
      const advice = dangerOf(setting, neighbours, usesTls);
      if (advice === undefined) continue;
      throw new StartupError(`${setting.name} is a security setting that Tidemark cannot honour: ${advice}`);
    }
    return [...new Set(this.foreign.map(({ name }) => name))];
  }

  /** `INFLUXDB_<SECTION>[_<TABLE>]_<KEY>[_<ITEM>]`. */
  private parseName(name: string): { section: string; index?: number; key: string; item?: number } {
    const dashed = (text: string): string => text.toLowerCase().replaceAll('_', '-');
    const words = dashed(name.slice(PREFIX.length));
    const headings = [...this.aliases.keys(), ...Object.keys(this.schema), ...influxDbSections()];
    const heading = headings.find((each) => words.startsWith(`${dashed(each)}-`));
    if (heading === undefined) return { section: '', key: words };
    const section = this.aliases.get(heading) ?? heading;
    const rest = words.slice(heading.length + 1);
    const [, index, key = rest, item] = /^(?:(\d\d?)-)?(.+?)(?:-(\d\d?))?$/.exec(rest) ?? [];
    if (index !== undefined && !this.isRepeated(section)) return { section, key: rest };
    return { section, key, index: index ? Number(index) : undefined, item: item ? Number(item) : undefined };
  }

  private fieldOf(section: string, key: string): z.ZodType | undefined {
    return Object.hasOwn(this.schema, section) && Object.hasOwn(this.schema[section], key)
      ? this.schema[section][key]
      : undefined;
  }

  private isRepeated(section: string): boolean {
    return Object.hasOwn(this.schema, section) && isRepeated(this.schema[section]);
  }

  /** A listener of InfluxDB takes its default for a zero, which is what `influxd config` prints for a key left out. */
  private meansDefault(section: string, value: unknown): boolean {
    return this.isRepeated(section) && (value === '' || value === 0 || value === '0s');
  }
}

function isInfluxDbFile(path: string, document: Table): boolean {
  const marks = [keyOf(document.meta, 'dir'), keyOf(document.data, 'wal-dir')];
  return /^influxdb.*\.conf$/i.test(basename(path)) || marks.some((mark) => mark !== undefined);
}

function keyOf(table: unknown, key: string): unknown {
  return isTable(table) ? table[key] : undefined;
}

function isDirectoryKey(key: string): boolean {
  return key === 'dir' || key === 'wal-dir';
}

/** Go's spellings of a value. */
function translate(key: string, field: z.ZodType, value: unknown): unknown {
  const fallback = field.parse(undefined);
  if (field.meta()?.unit === 'duration' && /^\d+$/.test(String(value))) return `${value}ns`;
  if (typeof value !== 'string') return value;
  if (typeof fallback === 'boolean' && /^[01tf]$/i.test(value)) return /[1t]/i.test(value);
  if (Array.isArray(fallback)) return value.split(',');
  return key === 'level' || key === 'consistency-level' || key === 'protocol' ? value.toLowerCase() : value;
}
