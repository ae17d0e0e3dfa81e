const MAX_QUOTED_CHARACTERS = 30;

/** Blanks and a comment; and the line's end with any lines of comment, unless a blank line follows. */
const SPACE = /[^\S\n]*(?:#[^\n]*)?(?:\n(?:[^\S\n]*#[^\n]*\n)*[^\S\n]*(?=[^\s#]))?/y;
const LINE_END = /[^\S\n]*(?:#[^\n]*)?(?=\n|$)/y;

/** A fault in an `.iql` file. Lines and columns count from 1, and columns count characters. */
export class ScriptError extends Error {
  override readonly name = 'ScriptError';

  constructor(
    readonly line: number,
    readonly column: number,
    readonly problem: string,
  ) {
    super(`${line}:${column}: ${problem}`);
  }
}

/** A position in a file's text. Every regular expression that it is given must be sticky. */
export class Scanner {
  at = 0;
  private readonly text: string;
  private counted = { to: 0, line: 1 };

  constructor(text: string) {
    this.text = text.replace(/\r\n?/g, '\n');
  }

  get line(): number {
    let { to, line } = this.counted.to <= this.at ? this.counted : { to: 0, line: 1 };
    for (; to < this.at; to++) if (this.text[to] === '\n') line++;
    this.counted = { to, line };
    return line;
  }

  sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    return pattern.test(this.text);
  }

  take(pattern: RegExp): string | undefined {
    if (!this.sees(pattern)) return undefined;
    const start = this.at;
    this.at = pattern.lastIndex;
    return this.text.slice(start, this.at);
  }

  expect(pattern: RegExp, what: string): string {
    return this.take(pattern) ?? this.expected(what);
  }

  /** Moves to the statement's next word, or else to its end. */
  skipSpace(): void {
    this.take(SPACE);
  }

  skipBlanks(): void {
    this.take(/[^\S\n]*/y);
  }

  /** Returns whether there is another statement. */
  skipToStatement(): boolean {
    while (this.take(/\s+|#[^\n]*/y) !== undefined);
    return this.at < this.text.length;
  }

  endLine(): void {
    this.skipBlanks();
    this.expect(LINE_END, 'the end of the line');
  }

  wholeNumber(what: string, least: number, most: number): number {
    const start = this.at;
    const value = Number(this.expect(/-?\d+(?![\w.,])/y, what));
    if (value < least || value > most) this.fail(`${what} must be from ${least} to ${most}, not ${value}`, start);
    return value;
  }

  expected(what: string, at = this.at): never {
    const [word] = /^\S*/.exec(this.text.slice(at, at + MAX_QUOTED_CHARACTERS)) ?? [];
    const blank = at === this.text.length || this.text[at] === '\n' ? 'the end of the line' : 'a space';
    return this.fail(`expected ${what}, found ${word ? `"${word}"` : blank}`, at);
  }

  fail(problem: string, at = this.at): never {
    this.at = at;
    const before = this.text.slice(0, at);
    throw new ScriptError(this.line, [...before.slice(before.lastIndexOf('\n') + 1)].length + 1, problem);
  }
}
