/** The lines of an `INSERT`: measurement, tags, fields, and count and interval. */
import { parseDuration } from '../../shared/time/duration.ts';
import type { Scanner } from './scanner.ts';
import type { Field, Pair, Part, Pattern, Shape, Template } from './script.ts';
import { MAX_DISTINCT } from './values.ts';

/** Sums of two such numbers are still exact. */
export const MAX_COUNT = 1e15;
const MAX_STRING_CHARACTERS = 65_536;

/** A run of fixed text, by where it stands. */
const NAME_TEXT = /(?:\\[, =[]|[^\s,=[])+/y;
const VALUE_TEXT = /(?:\\[, =[]|[^\s,[])+/y;
const QUOTED_TEXT = /(?:\\["\\[]|[^\n"[])+/y;

/** Brackets that hold no `|`, and are too like a template to be meant as a list of one. */
const LIKE_TEMPLATE = /(?![^\]\n]*\|)(?:[^\]\n]*\(|(?:int|float|str|string)[^\S\n]+[^\s\]])/iy;

const LITERALS = [
  /^-?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$/,
  /^-?\d+i$/,
  /^\d+u$/,
  /^([tT](rue)?|TRUE|[fF](alse)?|FALSE)$/,
];
const SAMPLES = { int: '1', float: '1.5', str: '?' };

export function parseShape(scanner: Scanner): Shape {
  const measurement = parsePattern(scanner, NAME_TEXT, 'a measurement');
  if (scanner.sees(/=/y)) scanner.expected('a comma after the measurement');
  const tags = skipComma(scanner) ? parsePairs(scanner, 'tag', parseTagValue) : [];
  if (tags.length > 0 && scanner.sees(/\d+\s/y)) {
    scanner.expected('a line of fields after the tags (a measurement without tags takes no comma)');
  }
  const fields = parsePairs(scanner, 'field', parseFieldValue);
  const count = scanner.wholeNumber('the number of points', 0, MAX_COUNT);
  scanner.skipSpace();
  const intervalAt = scanner.at;
  const intervalNs = parseDuration(scanner.take(/[^\s#]*/y) ?? '');
  if (intervalNs === undefined) return scanner.expected('an interval such as 10s', intervalAt);
  return { measurement, tags, fields, count, intervalNs };
}

/** Moves to the next word either way. */
function skipComma(scanner: Scanner): boolean {
  scanner.skipSpace();
  if (scanner.take(/,/y) === undefined) return false;
  scanner.skipSpace();
  return true;
}

function parsePairs<Value>(
  scanner: Scanner,
  noun: string,
  parseValue: (scanner: Scanner) => Value,
): (Value & Pick<Pair, 'key'>)[] {
  const pairs = new Map<string, Value & Pick<Pair, 'key'>>();
  do {
    const keyAt = scanner.at;
    const key = parsePattern(scanner, NAME_TEXT, `a ${noun} such as name=value`);
    if (scanner.take(/=/y) === undefined) scanner.expected(`a ${noun} such as name=value`, keyAt);
    if (pairs.has(JSON.stringify(key))) scanner.fail(`there is already a ${noun} of this name`, keyAt);
    pairs.set(JSON.stringify(key), { key, ...parseValue(scanner) });
  } while (skipComma(scanner));
  return [...pairs.values()];
}

function parseTagValue(scanner: Scanner): Pick<Pair, 'value'> {
  return { value: parsePattern(scanner, VALUE_TEXT, 'a value') };
}

function parseFieldValue(scanner: Scanner): Omit<Field, 'key'> {
  if (scanner.take(/"/y) !== undefined) {
    const value = parseParts(scanner, QUOTED_TEXT);
    scanner.expect(/"/y, 'a closing quote');
    return { value, spelling: 'string' };
  }
  // As a string it would be stored with these quotes in it, which nobody means.
  if (scanner.sees(/[“”„]/y)) scanner.expected('a straight quote (")');
  const value = parsePattern(scanner, VALUE_TEXT, 'a value');
  return { value: value.map(withoutQuotes), spelling: spellingOf(value) };
}

function withoutQuotes(part: Part): Part {
  return part.kind === 'list' ? { ...part, items: part.items.map((item) => item.replace(/^"(.*)"$/, '$1')) } : part;
}

/** A value is a string unless all that it can come to are numbers of one type, or booleans. */
function spellingOf(value: Pattern): Field['spelling'] {
  const choices = value.map((part) => {
    if (part.kind === 'template') return [part.function === 'inc' && part.argument < 0 ? '-1' : SAMPLES[part.type]];
    return part.kind === 'list' ? part.items : [part.text];
  });
  const samples = choices.flatMap((texts, varied) =>
    texts.map((text) => choices.map(([first], index) => (index === varied ? text : first)).join('')),
  );
  const types = value.flatMap((part) => (part.kind === 'template' ? [part.type] : []));
  if (types.includes('str') || !LITERALS.some((literal) => samples.every((sample) => literal.test(sample)))) {
    return 'string';
  }
  return types.includes('int') && samples.every((sample) => /^-?\d+$/.test(sample)) ? 'integer' : 'bare';
}

function parsePattern(scanner: Scanner, fixedText: RegExp, what: string): Pattern {
  const parts = parseParts(scanner, fixedText);
  const last = parts.at(-1) ?? scanner.expected(what);
  if (last.kind === 'text' && last.text.endsWith('\\')) scanner.fail('a backslash must not come last', scanner.at - 1);
  return parts;
}

function parseParts(scanner: Scanner, fixedText: RegExp): Part[] {
  const escapes = fixedText === QUOTED_TEXT ? /\\(["\\[])/g : /\\([, =[])/g;
  const parts: Part[] = [];
  for (;;) {
    const text = scanner.take(fixedText);
    if (text !== undefined) parts.push({ kind: 'text', text: text.replace(escapes, '$1') });
    if (scanner.take(/\[[^\S\n]*/y) === undefined) return parts;
    parts.push(scanner.sees(LIKE_TEMPLATE) ? parseTemplate(scanner) : parseList(scanner));
    scanner.expect(/\]/y, '"]"');
  }
}

function parseList(scanner: Scanner): Part {
  const items: string[] = [];
  do {
    scanner.skipBlanks();
    const item = scanner.expect(/[^|[\]\n]+/y, 'an item of the list').trimEnd();
    if (item.endsWith('\\')) scanner.fail('a backslash must not come last', scanner.at - 1);
    items.push(item.replace(/\\([, =])/g, '$1'));
  } while (scanner.take(/\|/y) !== undefined);
  return { kind: 'list', items };
}

function parseTemplate(scanner: Scanner): Template {
  const word = (pattern: RegExp, what: string): string => {
    const text = scanner.expect(pattern, what);
    scanner.skipBlanks();
    return text.toLowerCase();
  };
  const type = word(/(?:int|float|str|string)\b/iy, 'int, float or str').replace('string', 'str') as Template['type'];
  const name = word(/(?:inc|rand)\b/iy, 'inc or rand') as Template['function'];
  word(/\(/y, '"("');
  const argument = parseArgument(scanner, type, name);
  scanner.skipBlanks();
  word(/\)/y, '")"');
  const distinct = scanner.wholeNumber('the number of distinct values', 0, MAX_DISTINCT);
  scanner.skipBlanks();
  return { kind: 'template', type, function: name, argument, distinct };
}

function parseArgument(scanner: Scanner, type: Template['type'], name: Template['function']): number {
  if (name === 'inc') return scanner.wholeNumber('the first value', -MAX_COUNT, MAX_COUNT);
  if (type === 'str') return scanner.wholeNumber('the length', 1, MAX_STRING_CHARACTERS);
  return scanner.wholeNumber('the upper bound', 1, 2 ** 63);
}
