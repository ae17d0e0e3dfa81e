import { keywordOf } from '../../node/influxql/keywords.ts';

export interface Span {
  readonly kind: 'plain' | 'keyword' | 'function' | 'string' | 'number' | 'comment';
  readonly text: string;
}

/** Longer text is left plain, so that typing stays quick. */
const MAX_COLOURED_CHARACTERS = 20_000;

const TOKEN = /--.*|\/\*[\s\S]*?(?:\*\/|$)|'(?:[^'\\\n]|\\.)*'?|"(?:[^"\\\n]|\\.)*"?|\d[\w.]*|\w+|\s+|[\s\S]/g;

/** Cuts text into spans to colour. It is a guess, for the eye alone: only the server knows what a query means. */
export function highlight(text: string): Span[] {
  if (text.length > MAX_COLOURED_CHARACTERS) return [{ kind: 'plain', text }];
  return Array.from(text.matchAll(TOKEN), ({ 0: token, index }) => ({
    kind: kindOf(token, text[index + token.length]),
    text: token,
  }));
}

function kindOf(token: string, following: string | undefined): Span['kind'] {
  if (token.startsWith('--') || token.startsWith('/*')) return 'comment';
  if (token.startsWith("'")) return 'string';
  if (/^\d/.test(token)) return 'number';
  if (keywordOf(token) !== undefined) return 'keyword';
  return following === '(' && /^\w/.test(token) ? 'function' : 'plain';
}
