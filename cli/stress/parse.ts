/** Turns the text of an `.iql` file into statements. */
import { closest, didYouMean } from '../../shared/config/suggest.ts';
import { MAX_COUNT, parseShape } from './parse-shape.ts';
import { Scanner } from './scanner.ts';
import type { Influxql, Insert, Query, Statement } from './script.ts';
import { DEFAULT_SETTINGS, parseSetting, type Settings } from './settings.ts';

const OWN_WORDS = ['GO', 'INSERT', 'QUERY', 'WAIT'];
const INFLUXQL_WORDS = 'ALTER CREATE DELETE DROP EXPLAIN GRANT KILL REVOKE SELECT SET SHOW'.split(' ');
const INFLUXQL_START = new RegExp(String.raw`(?:${INFLUXQL_WORDS.join('|')})\b|--|/\*`, 'iy');

const SET = /SET\b(?!\s+PASSWORD\s+FOR\b)/iy;
const REPEAT = /DO(?=\s+[-\d]|[^\S\n]*(?:#|\n|$))/iy;
/** Ends a query even with no blank line before it. */
const OWN_STATEMENT =
  /SET[^\S\n]+\w+[^\S\n]*\[|(?:WAIT|(?:GO[^\S\n]+)?(?:INSERT|QUERY)[^\S\n]+[^\s\d]\S*)[^\S\n]*(?:#|\n|$)/iy;

/** Strings, quoted names, regular expressions and InfluxQL's comments, in which `#` and `%` are ordinary. */
const QUOTED =
  /'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|--.*|\/\*[\s\S]*?\*\/|\/(?<=(?:[~,(.=]|\b(?:SELECT|FROM|BY))\s*\/)(?:\\.|[^/\\\n])*\//iy;

/** Throws a `ScriptError` for the first fault. */
export function parseScript(text: string): Statement[] {
  return new Parser(new Scanner(text)).statements();
}

interface QueryText {
  readonly text: string;
  /** Where each of `%m`, `%f`, `%t` and `%a` first stands outside quotes. */
  readonly placeholders: ReadonlyMap<string, number>;
}

class Parser {
  private settings: Settings = DEFAULT_SETTINGS;
  private readonly inserts = new Map<string, Insert>();

  constructor(private readonly scanner: Scanner) {}

  statements(): Statement[] {
    const { scanner } = this;
    const statements: Statement[] = [];
    while (scanner.skipToStatement()) {
      if (this.takeWord(SET)) this.settings = { ...this.settings, ...parseSetting(scanner) };
      else statements.push(this.statement());
    }
    return statements;
  }

  private statement(): Statement {
    const { scanner } = this;
    const { line } = scanner;
    if (scanner.take(/WAIT\b/iy) !== undefined) {
      scanner.endLine();
      return { kind: 'wait' };
    }
    const isBackground = this.takeWord(/GO\b/iy);
    if (scanner.take(/INSERT\b/iy) !== undefined) return this.insert(line, isBackground);
    if (scanner.take(/QUERY\b/iy) !== undefined) return this.query(line, isBackground);
    return isBackground ? scanner.expected('INSERT or QUERY after GO') : this.influxql(line);
  }

  private insert(line: number, isBackground: boolean): Insert {
    const { scanner, settings } = this;
    const name = this.name('INSERT');
    const insert: Insert = { kind: 'insert', line, settings, name, isBackground, ...parseShape(scanner) };
    scanner.endLine();
    this.inserts.set(name, insert);
    return insert;
  }

  private query(line: number, isBackground: boolean): Query {
    const { scanner, settings } = this;
    const name = this.name('QUERY');
    const { text, placeholders } = this.queryText(true);
    if (text === '') scanner.expected('a query');
    if (!this.takeWord(REPEAT)) scanner.expected('DO and a number after the query');
    const count = scanner.wholeNumber('the number of runs', 0, MAX_COUNT);
    scanner.endLine();
    const insert = this.inserts.get(name);
    for (const [placeholder, at] of placeholders) {
      const hint = didYouMean(closest(name, this.inserts.keys()));
      if (insert === undefined) scanner.fail(`${placeholder} needs an earlier INSERT named ${name}${hint}`, at);
      if (placeholder === '%t' && insert?.tags.length === 0) scanner.fail(`%t needs a tag, and ${name} has none`, at);
    }
    const source = /%[mfta]/.test(text) ? insert : undefined;
    return { kind: 'query', line, settings, name, isBackground, text, count, source };
  }

  private influxql(line: number): Influxql {
    const { scanner, settings } = this;
    if (scanner.sees(INFLUXQL_START)) return { kind: 'influxql', line, settings, text: this.queryText(false).text };
    const start = scanner.at;
    const word = scanner.take(/\w+/y) ?? scanner.expected('a statement');
    const hint = didYouMean(closest(word, [...OWN_WORDS, ...INFLUXQL_WORDS]));
    return scanner.fail(`no statement starts with ${word}${hint}`, start);
  }

  private name(keyword: string): string {
    this.scanner.skipBlanks();
    const name = this.scanner.expect(/[^\s#]+/y, `a name after ${keyword}`);
    this.scanner.skipSpace();
    return name;
  }

  /** Reads to the end of the statement, or to its `DO`, and leaves out the comments. */
  private queryText(isRepeated: boolean): QueryText {
    const { scanner } = this;
    const placeholders = new Map<string, number>();
    let text = '';
    while (!(isRepeated && scanner.sees(REPEAT))) {
      const { at, line } = scanner;
      const piece = scanner.take(QUOTED) ?? scanner.take(/%[mfta]|\w+|[^\S\n]+|[^#\n]/y);
      if (piece === undefined) {
        scanner.skipSpace();
        if (scanner.line === line || scanner.sees(OWN_STATEMENT)) break;
      } else if (/^%./.test(piece) && !placeholders.has(piece)) placeholders.set(piece, at);
      // Text from a web page or a word processor has other spaces, which InfluxQL does not know.
      text += piece?.replace(/^\s+$/, ' ') ?? '\n';
    }
    return { text: text.replace(/ \n/g, '\n').trim(), placeholders };
  }

  private takeWord(word: RegExp): boolean {
    if (this.scanner.take(word) === undefined) return false;
    this.scanner.skipSpace();
    return true;
  }
}
