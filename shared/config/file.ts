import { isUtf8 } from 'node:buffer';
import { parse, TomlError } from 'smol-toml';
import { asBuffer } from '../bytes/view.ts';
import { StartupError } from '../startup-error.ts';
import { type Assignment, type ConfigSchema, isRepeated, type SectionAliases } from './schema.ts';
import { closest, didYouMean } from './suggest.ts';

/** What a web page or a word processor puts in place of a space or a quote. */
const PASTED_CHARACTER = /[\u00a0\u200b\u2018\u2019\u201c\u201d]/;
const PASTED_HINT = ' (the line has a curly quote, or a non-breaking or zero-width space: type it again)';

export type Table = Readonly<Record<string, unknown>>;

export function parseFile(path: string, bytes: Uint8Array): Table {
  const fail = failIn(path);
  return parseToml(decodeText(asBuffer(bytes), fail), fail);
}

/** The settings in a TOML document. Anything in it that `schema` does not know is an error. */
export function tableAssignments(
  schema: ConfigSchema,
  aliases: SectionAliases,
  path: string,
  document: Table,
): Assignment[] {
  const fail = failIn(path);
  const assignments: Assignment[] = [];
  for (const [name, content] of Object.entries(document)) {
    const section = aliases.get(name) ?? name;
    if (!Object.hasOwn(schema, section)) fail(unknownSection(schema, name, content));
    const isList = isRepeated(schema[section]);
    const heading = isList ? `[[${name}]]` : `[${name}]`;
    for (const [position, table] of (isList ? [content].flat() : [content]).entries()) {
      if (!isTable(table)) return fail(`${name} is a section: write its settings under the line ${heading}`);
      const index = isList ? position : undefined;
      for (const [key, value] of Object.entries(table)) {
        if (!Object.hasOwn(schema[section], key)) {
          fail(`unknown setting ${printable(key)} in ${heading}${hintFor(schema, key, Object.keys(schema[section]))}`);
        }
        if (assignments.some((other) => other.section === section && other.index === index && other.key === key)) {
          fail(`${key} is set twice, under two names of [${section}]`);
        }
        assignments.push({ section, index, key, value, source: `${path}: ${heading} ${key}` });
      }
    }
  }
  return assignments;
}

function failIn(path: string): (problem: string) => never {
  return (problem) => {
    throw new StartupError(`${path}: ${problem}`);
  };
}

/** Editors on Windows mark their files, and may save them as UTF-16. Anything unmarked has to be UTF-8. */
function decodeText(bytes: Buffer, fail: (problem: string) => never): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  if (encoding === undefined && !isUtf8(bytes)) {
    const lines = bytes.toString('latin1').split('\n');
    const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    fail(`line ${line} is not UTF-8: save the file as UTF-8`);
  }
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.includes('\0')) fail('it holds zero bytes, as UTF-16 does: save the file as UTF-8');
  return text.replace(/\r\n?/g, '\n');
}

function parseToml(text: string, fail: (problem: string) => never): Table {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the message quotes the file, which may hold a password.
    const reason = error.message.split('\n')[0].replace('Invalid TOML document: ', '');
    const hint = PASTED_CHARACTER.test(text.split('\n')[error.line - 1] ?? '') ? PASTED_HINT : '';
    return fail(`line ${error.line}, column ${error.column}: ${reason}${hint}`);
  }
}

function unknownSection(schema: ConfigSchema, name: string, value: unknown): string {
  if (!isTable(value) && !Array.isArray(value)) {
    return `unknown setting ${printable(name)} outside any section${hintFor(schema, name, [])}`;
  }
  const suggestion = closest(name, Object.keys(schema));
  return `unknown section [${printable(name)}]${didYouMean(suggestion && `[${suggestion}]`)}`;
}

function hintFor(schema: ConfigSchema, key: string, neighbours: readonly string[]): string {
  const homes = Object.keys(schema).filter((section) => Object.hasOwn(schema[section], key));
  const plain = homes.filter((section) => !isRepeated(schema[section]));
  const headings = plain.length > 0 ? plain.map((home) => `[${home}]`) : homes.map((home) => `[[${home}]]`);
  return homes.length > 0 ? ` (it belongs in ${headings.join(' or ')})` : didYouMean(closest(key, neighbours));
}

function printable(name: string): string {
  return /^[\w-]+$/.test(name) ? name : JSON.stringify(name);
}

export function isTable(value: unknown): value is Table {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}
