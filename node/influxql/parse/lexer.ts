import { type Keyword, keywordOf } from '../keywords.ts';

// biome-ignore format: a list of symbols
const SYMBOLS = [
  '=~', '!~', '!=', '<=', '>=', '::', '=', '<', '>', '+', '-', '*', '/', '%', '&', '|', '^', '(', ')', ',', ';', ':', '.',
] as const;

/** The kinds of token that carry text. An error message shows the kind where the text is empty. */
type TextKind = 'IDENT' | 'STRING' | 'NUMBER' | 'INTEGER' | 'DURATIONVAL' | 'REGEX' | 'BOUNDPARAM' | 'WS';
type FaultKind = 'ILLEGAL' | 'BADSTRING' | 'BADESCAPE' | 'BADREGEX';

export type TokenKind = Keyword | (typeof SYMBOLS)[number] | TextKind | FaultKind | 'COMMENT' | 'EOF';

export interface Token {
  readonly kind: TokenKind;
  /** With quotes and escapes removed; empty for keywords and symbols. */
  readonly text: string;
  /** Where InfluxDB reports it, which for strings and regular expressions is one character early. */
  readonly offset: number;
}

const SYMBOL_KINDS: ReadonlyMap<string, TokenKind> = new Map([
  ...SYMBOLS.map((each) => [each, each] as const),
  ['<>', '!='],
]);
const PLAIN_IN_STRING = /[^'\\\n\0]*/y;
const PLAIN_IN_NAME = /[^"\\\n\0]*/y;
const WHITESPACE = /[ \t\n]+/y;
const WORD = /\w*/y;
const NUMBER = /\d*\.\d*|\d+(?:[A-Za-zµ][\dA-Za-zµ]*)?/y;
const ESCAPES = new Map([
  ['n', '\n'],
  ['\\', '\\'],
  ['"', '"'],
  ["'", "'"],
]);

/** Cuts text into tokens on demand, since only the parser knows whether `/` divides or starts a regular expression. */
export class Lexer {
  private readonly text: string;
  /** One past the length once the end has been read. InfluxDB counts it as a character, and positions show that. */
  private offset = 0;

  constructor(text: string) {
    this.text = text.replace(/\r\n?/g, '\n');
  }

  /** The next character, or the empty string at the end. */
  peek(): string {
    if (this.offset === this.text.length) this.offset++;
    return this.text.charAt(this.offset);
  }

  next(): Token {
    const start = this.offset;
    const first = this.peek();
    if (first === '') return { kind: 'EOF', text: '', offset: start };
    if (first === ' ' || first === '\t' || first === '\n') return this.whitespace();
    if (first === "'") return this.quoted();
    if (isLetter(first) || first === '_' || first === '"') return this.word(true);
    if (isDigit(first) || (first === '.' && isDigit(this.text.charAt(start + 1)))) return this.number();
    if (first === '$') return this.parameter();
    if (first === '-' && this.text[start + 1] === '-') return this.comment('\n', 'COMMENT');
    if (first === '/' && this.text[start + 1] === '*') return this.comment('*/', 'ILLEGAL');
    return this.symbol();
  }

  /** Reads `/pattern/`, in which `\/` is the only escape. */
  nextRegex(): Token {
    const offset = this.offset - 1;
    for (let end = this.offset + 1; end < this.text.length && this.text[end] !== '\n'; end++) {
      if (this.text[end] !== '/' || this.text[end - 1] === '\\') continue;
      const text = this.text.slice(this.offset + 1, end).replaceAll('\\/', '/');
      this.offset = end + 1;
      return { kind: 'REGEX', text, offset };
    }
    return { kind: 'BADREGEX', text: '', offset };
  }

  /** `line 1, char 1`, counted in code points. */
  describe(offset: number): string {
    let line = 1;
    let character = 1;
    for (let i = 0; i < offset; i++) {
      if (this.text[i] === '\n') {
        line++;
        character = 1;
      } else if ((this.text.charCodeAt(i) & 0xfc00) !== 0xd800) character++;
    }
    return `line ${line}, char ${character}`;
  }

  private take(pattern: RegExp): string {
    const start = this.offset;
    pattern.lastIndex = start;
    if (pattern.test(this.text)) this.offset = pattern.lastIndex;
    return this.text.slice(start, this.offset);
  }

  private whitespace(): Token {
    const offset = this.offset;
    const text = this.take(WHITESPACE);
    this.peek();
    return { kind: 'WS', text, offset };
  }

  private word(mayBeKeyword: boolean): Token {
    const offset = this.offset;
    const text = this.take(WORD);
    if (this.peek() === '"') {
      // InfluxDB forgets a bare word that runs into a quoted one.
      const quoted = this.quoted();
      return quoted.kind === 'STRING' ? { kind: 'IDENT', text: quoted.text, offset } : quoted;
    }
    const keyword = mayBeKeyword ? keywordOf(text) : undefined;
    return keyword === undefined ? { kind: 'IDENT', text, offset } : { kind: keyword, text: '', offset };
  }

  private parameter(): Token {
    const offset = this.offset++;
    const name = this.word(false);
    return { kind: name.kind === 'IDENT' ? 'BOUNDPARAM' : name.kind, text: `$${name.text}`, offset };
  }

  private quoted(): Token {
    const offset = this.offset - 1;
    const quote = this.text[this.offset++];
    for (let text = ''; ; ) {
      text += this.take(quote === '"' ? PLAIN_IN_NAME : PLAIN_IN_STRING);
      const stop = this.text[this.offset++];
      if (stop !== '\\') return { kind: stop === quote ? 'STRING' : 'BADSTRING', text, offset };
      const escapeOffset = this.offset;
      const escaped = this.takeCodePoint();
      if (!ESCAPES.has(escaped)) return { kind: 'BADESCAPE', text: `\\${escaped}`, offset: escapeOffset };
      text += ESCAPES.get(escaped);
    }
  }

  private number(): Token {
    const offset = this.offset;
    const text = this.take(NUMBER);
    if (text.includes('.')) return { kind: 'NUMBER', text: text.replace(/\.$/, ''), offset };
    return { kind: /\D/.test(text) ? 'DURATIONVAL' : 'INTEGER', text, offset };
  }

  private comment(terminator: string, unterminated: TokenKind): Token {
    const offset = this.offset;
    const end = this.text.indexOf(terminator, offset + 2);
    this.offset = end < 0 ? this.text.length + 1 : end + terminator.length;
    return { kind: end < 0 ? unterminated : 'COMMENT', text: '', offset };
  }

  private symbol(): Token {
    const offset = this.offset;
    const kind = SYMBOL_KINDS.get(this.text.slice(offset, offset + 2)) ?? SYMBOL_KINDS.get(this.text[offset]);
    if (kind === undefined) return { kind: 'ILLEGAL', text: this.takeCodePoint(), offset };
    this.offset += kind.length;
    return { kind, text: '', offset };
  }

  private takeCodePoint(): string {
    const character = String.fromCodePoint(this.text.codePointAt(this.offset) ?? 0);
    this.offset += character.length;
    return character;
  }
}

function isLetter(character: string): boolean {
  return (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z');
}

function isDigit(character: string): boolean {
  return character >= '0' && character <= '9';
}
