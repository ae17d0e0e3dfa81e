import { LimitError, messageOf } from '../../../shared/errors.ts';
import { compileRegex } from '../../../shared/regex.ts';
import type { RegexLiteral } from '../ast.ts';
import { ParseError } from '../errors.ts';
import { alwaysQuoted, quoteIdentifier } from '../print.ts';
import { Lexer, type Token, type TokenKind } from './lexer.ts';
import { checkLength, checkRegexTotal, checkTokenCount } from './limits.ts';
import type { Parameters } from './parameters.ts';

const NAMELESS_KINDS: ReadonlySet<TokenKind> = new Set(['COMMENT', 'BADREGEX', 'INTEGER']);

/**
 * The parser's view of the text: tokens with parameters bound, and the small pieces that every statement is made of.
 * Whether a rule skips blanks, and when it looks ahead, follows InfluxDB closely, because both show in its errors.
 */
export class Tokens {
  /** While set, errors do not repeat the text that they found, since it may be a badly quoted password. */
  isNearPassword = false;
  private readonly lexer: Lexer;
  private readonly givenBack: Token[] = [];
  private count = 0;
  private regexInstructions = 0;
  /** The last three tokens cut from the text, each at its number modulo 3. */
  private readonly recent: Token[] = [];

  constructor(
    text: string,
    private readonly parameters: Parameters,
  ) {
    checkLength(text.length);
    this.lexer = new Lexer(text);
  }

  /** The very next token, be it whitespace or a comment. */
  nextRaw(): Token {
    const waiting = this.givenBack.pop();
    if (waiting !== undefined) return waiting;
    const token = this.lexer.next();
    const bound = token.kind === 'BOUNDPARAM' && token.text !== '$' && this.parameters.get(token.text.slice(1));
    return this.remember(bound ? { ...bound, offset: token.offset } : token);
  }

  next(): Token {
    for (;;) {
      const token = this.nextRaw();
      if (token.kind !== 'WS' && token.kind !== 'COMMENT') return token;
    }
  }

  giveBack(token: Token): Token {
    this.givenBack.push(token);
    return token;
  }

  peek(): Token {
    return this.giveBack(this.next());
  }

  /** The character after everything read so far, tokens that were given back included. */
  peekCharacter(): string {
    return this.lexer.peek();
  }

  accept(kind: TokenKind): boolean {
    return this.keepIf(this.next(), kind);
  }

  /** As `accept`, where nothing may come between. */
  acceptRaw(kind: TokenKind): boolean {
    return this.keepIf(this.nextRaw(), kind);
  }

  /** Whether the next token is this unreserved word, given in lower case. */
  atWord(word: string): boolean {
    const token = this.peek();
    return token.kind === 'IDENT' && token.text.toLowerCase() === word;
  }

  expect(...kinds: readonly TokenKind[]): void {
    for (const kind of kinds) this.take(kind, kind);
  }

  /** Takes a token of one kind, which an error calls `description`. */
  take(kind: TokenKind, description: string): Token {
    const token = this.next();
    if (token.kind !== kind) throw this.unexpected(token, description);
    return token;
  }

  identifier(): string {
    return this.take('IDENT', 'identifier').text;
  }

  string(): string {
    return this.take('STRING', 'string').text;
  }

  /** One or more items between commas. */
  list<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  /** Up to three names between dots. It stops after a dot that a regular expression or back-reference follows. */
  segments(): string[] {
    const segments = [this.identifier()];
    while (this.acceptRaw('.')) {
      const following = this.peekCharacter();
      if (following === '/' || following === ':') break;
      segments.push(following === '.' ? '' : this.identifier());
    }
    if (segments.length <= 3) return segments;
    const last = segments.length - 1;
    const quoted = segments.map((name, i) =>
      i === last ? quoteIdentifier(name) : name === '' && i > 0 ? '' : alwaysQuoted(name),
    );
    throw this.error(`too many segments in ${quoted.join('.')}`, 0);
  }

  /** A regular expression, if one comes next. */
  regex(): RegexLiteral | undefined {
    if (/[ \t\n]/.test(this.peekCharacter())) this.acceptRaw('WS');
    const following = this.peekCharacter();
    if (following === '$' ? this.giveBack(this.nextRaw()).kind !== 'REGEX' : following !== '/') return undefined;
    const token = this.givenBack.pop() ?? this.remember(this.lexer.nextRegex());
    if (token.kind === 'BADREGEX') throw this.error('bad regex: ', token.offset);
    if (token.kind !== 'REGEX') throw this.unexpected(token, 'regex');
    return this.checkRegex(token);
  }

  checkRegex(token: Token): RegexLiteral {
    try {
      this.regexInstructions += compileRegex(token.text).instructions;
    } catch (error) {
      throw error instanceof LimitError ? error : this.error(messageOf(error), token.offset);
    }
    checkRegexTotal(this.regexInstructions);
    return { kind: 'regex', pattern: token.text };
  }

  /** Where InfluxDB puts the blame after a whole SELECT: on the first of the last three tokens that is not blank. */
  shortlyBefore(): Token {
    const oldestFirst = [0, 1, 2].map((age) => this.recent[(this.count + age) % 3]);
    return oldestFirst.find(({ kind }) => kind !== 'WS' && kind !== 'COMMENT') ?? this.peek();
  }

  unexpected(token: Token, expected: string): ParseError {
    const text = this.isNearPassword && token.text !== '' ? '[REDACTED]' : token.text;
    const found = text || (NAMELESS_KINDS.has(token.kind) ? '' : token.kind);
    return this.error(`found ${found}, expected ${expected}`, token.offset);
  }

  error(message: string, offset: number): ParseError {
    return new ParseError(`${message} at ${this.lexer.describe(offset)}`);
  }

  private remember(token: Token): Token {
    this.recent[this.count++ % 3] = token;
    checkTokenCount(this.count);
    return token;
  }

  private keepIf(token: Token, kind: TokenKind): boolean {
    if (token.kind !== kind) this.giveBack(token);
    return token.kind === kind;
  }
}
