import { RE2JS } from 're2js';
import { LimitError } from './errors.ts';

/** A user's regular expression: Go's syntax, matched anywhere in the text, in linear time. */
export interface Regex {
  test(text: string): boolean;
  /** Every text that matches, where the pattern is an anchored list of literals such as `^(a|b)$`. */
  readonly exactly: readonly string[] | undefined;
  /** The size of its automaton, which is what compiling it cost; 0 for a list of literals. */
  readonly instructions: number;
}

/** A list of literals needs no automaton, so dashboards may send very long ones. */
const MAX_LITERAL_LIST_LENGTH = 1 << 20;
const MAX_PATTERN_LENGTH = 16_384;
const MAX_INSTRUCTIONS = 50_000;
const MAX_CACHED_PATTERNS = 256;
const MAX_CACHED_LENGTH = 1024;

const cache = new Map<string, Regex>();

/** Throws the library's syntax error, worded as Go's, or a `LimitError` for a pattern too costly to run. */
export function compileRegex(pattern: string): Regex {
  let regex = cache.get(pattern);
  if (regex !== undefined) return regex;
  if (pattern.length > MAX_LITERAL_LIST_LENGTH) {
    throw new LimitError('regular expression length', MAX_LITERAL_LIST_LENGTH, pattern.length);
  }
  regex = compileLiterals(pattern) ?? compileAutomaton(pattern);
  if (cache.size === MAX_CACHED_PATTERNS) cache.clear();
  if (pattern.length <= MAX_CACHED_LENGTH) cache.set(pattern, regex);
  return regex;
}

function compileAutomaton(pattern: string): Regex {
  if (pattern.length > MAX_PATTERN_LENGTH) {
    throw new LimitError('regular expression length', MAX_PATTERN_LENGTH, pattern.length);
  }
  // Counted repeats are expanded when compiled, so weigh them before paying for that.
  let repeats = 0;
  for (const [, least, most] of pattern.matchAll(/\{(\d{1,4})(?:,(\d{1,4})?)?\}/g)) repeats += Number(most ?? least);
  if (repeats > MAX_INSTRUCTIONS) throw new LimitError('regular expression size', MAX_INSTRUCTIONS, repeats);
  const compiled = RE2JS.compile(pattern);
  const size = compiled.programSize();
  if (size > MAX_INSTRUCTIONS) throw new LimitError('regular expression size', MAX_INSTRUCTIONS, size);
  return { test: (text) => compiled.test(text), exactly: undefined, instructions: size };
}

/** Handles a literal or one group of alternative literals, with or without anchors. */
function compileLiterals(pattern: string): Regex | undefined {
  const atStart = pattern.startsWith('^');
  const atEnd = pattern.endsWith('$');
  // If the `$` was escaped, the body now ends in a lone backslash and is no literal.
  const body = pattern.slice(atStart ? 1 : 0, atEnd ? -1 : undefined);
  const isGroup = body.startsWith('(') && body.endsWith(')');
  const literals = splitLiterals(isGroup ? body.slice(body.startsWith('(?:') ? 3 : 1, -1) : body);
  if (literals === undefined || (literals.length > 1 && !isGroup && (atStart || atEnd))) return undefined;
  if (atStart && atEnd) {
    const set = new Set(literals);
    return { test: (text) => set.has(text), exactly: [...set], instructions: 0 };
  }
  const method = atStart ? 'startsWith' : atEnd ? 'endsWith' : 'includes';
  return { test: (text) => literals.some((literal) => text[method](literal)), exactly: undefined, instructions: 0 };
}

function splitLiterals(body: string): string[] | undefined {
  const literals = [''];
  for (let i = 0; i < body.length; i++) {
    let character = body[i];
    if (character === '|') {
      literals.push('');
      continue;
    }
    if (character === '\\') {
      character = body[++i] ?? '';
      if (!/^[ -/:-@[-`{-~]$/.test(character)) return undefined;
    } else if ('^$.*+?()[]{}'.includes(character)) return undefined;
    literals[literals.length - 1] += character;
  }
  return literals;
}
