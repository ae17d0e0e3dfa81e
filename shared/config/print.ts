import { stringify } from 'smol-toml';
import type { z } from 'zod';
import { formatDuration, MILLISECOND } from '../time/duration.ts';
import { isSecret, MASK, type SettingsShape } from './fields.ts';
import { type ConfigOf, type ConfigSchema, isRepeated } from './schema.ts';

const SIZE_SUFFIXES = ['', 'k', 'm', 'g'];

/** TOML that reads back as `config`, but for its secrets, with each setting's description above it. */
export function printConfig<Schema extends ConfigSchema>(schema: Schema, config: ConfigOf<Schema>): string {
  const sections = Object.entries(schema).flatMap(([section, shape]) => {
    const heading = isRepeated(shape) ? `[[${section}]]` : `[${section}]`;
    const tables = [config[section]].flat() as Readonly<Record<string, unknown>>[];
    return tables.map((table) => `${heading}\n${printTable(shape, table)}`);
  });
  return sections.join('\n');
}

function printTable(shape: SettingsShape, table: Readonly<Record<string, unknown>>): string {
  return Object.entries(shape)
    .map(([key, field]) => `# ${field.description}\n${key} = ${printValue(asShown(field, table[key]))}\n`)
    .join('');
}

/** Hides the user and password of any URL in `text`. */
function maskCredentials(text: string): string {
  return text.replace(/(:\/\/)[^/]*@/g, '$1***@');
}

function asShown(field: z.ZodType, value: unknown): unknown {
  if (isSecret(field) && value !== '') return MASK;
  if (typeof value !== 'number') return value;
  const unit = field.meta()?.unit;
  if (unit === 'duration') return formatDuration(BigInt(Math.round(value * Number(MILLISECOND))));
  const power =
    unit === 'size' && value > 0 ? SIZE_SUFFIXES.findLastIndex((_, index) => value % 1024 ** index === 0) : 0;
  return power === 0 ? value : `${value / 1024 ** power}${SIZE_SUFFIXES[power]}`;
}

function printValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(printValue).join(', ')}]`;
  if (typeof value === 'object' && value !== null) {
    const pairs = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)} = ${printValue(item)}`);
    return `{${pairs.join(', ')}}`;
  }
  return stringify({ _: typeof value === 'string' ? maskCredentials(value) : value })
    .slice('_ = '.length)
    .trimEnd();
}
