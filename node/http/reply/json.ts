import type { SeriesHeader } from '../../query/result.ts';
import type { ReplyBuffer } from './buffer.ts';
import { writeJsonFloat } from './floats.ts';
import { type ColumnView, type ResultEnd, TextFormat } from './format.ts';
import type { EpochUnit } from './instant.ts';

const QUOTE = 0x22;
const COMMA = 0x2c;
const INDENT = '    ';

/** 1 for each ASCII character that stands for itself in a string. */
const PLAIN = Uint8Array.from({ length: 0x80 }, (_, code) =>
  code >= 0x20 && !'"\\<>&'.includes(String.fromCharCode(code)) ? 1 : 0,
);
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON must escape exactly these
const NEEDS_ESCAPE = /[\x00-\x1f"\\<>&\u2028\u2029]/g;
const SHORT_ESCAPES: ReadonlyMap<string, string> = new Map([
  ['"', '\\"'],
  ['\\', '\\\\'],
  ['\n', '\\n'],
  ['\r', '\\r'],
  ['\t', '\\t'],
]);

/** JSON as Go writes it: HTML's special characters are escaped, empty members left out, and indents four wide. */
export class JsonFormat extends TextFormat {
  private depth = 0;
  /** Whether the innermost open object or array has nothing in it yet. */
  private isEmpty = true;

  constructor(
    out: ReplyBuffer,
    epoch: EpochUnit | undefined,
    private readonly pretty: boolean,
  ) {
    super(out, epoch);
  }

  refusal(error: string): void {
    this.beginDocument();
    this.textMember('error', error);
    this.endDocument(0);
  }

  beginDocument(): void {
    this.depth = 0;
    this.open('{');
  }

  endDocument(resultCount: number): void {
    if (resultCount > 0) this.close(']');
    this.close('}');
    this.out.ascii('\n');
  }

  failure(statementId: number, error: string, index: number): void {
    this.beginResult(statementId, index);
    this.endResult({ seriesCount: 0, messages: [], partial: false, error });
  }

  beginResult(statementId: number, index: number): void {
    this.depth = index === 0 ? 1 : 2;
    this.isEmpty = index === 0;
    this.beginItem('results', index, '{');
    this.key('statement_id');
    this.out.integer(statementId);
  }

  endResult({ seriesCount, messages, partial, error }: ResultEnd): void {
    if (seriesCount > 0) this.close(']');
    messages.forEach((message, index) => {
      this.beginItem('messages', index, '{');
      this.textMember('level', message.level);
      this.textMember('text', message.text);
      this.close('}');
    });
    if (messages.length > 0) this.close(']');
    this.markPartial(partial);
    if (error !== undefined) this.textMember('error', error);
    this.close('}');
  }

  beginSeries({ name, tags, columns }: SeriesHeader, index: number): void {
    this.beginItem('series', index, '{');
    if (name) this.textMember('name', name);
    if (tags !== undefined && tags.length > 0) {
      this.key('tags');
      this.open('{');
      for (const tag of tags) this.textMember(tag.key, tag.value);
      this.close('}');
    }
    if (columns.length > 0) {
      this.key('columns');
      this.list(columns);
    }
  }

  endSeries(rowCount: number, partial: boolean): void {
    if (rowCount > 0) this.close(']');
    this.markPartial(partial);
    this.close('}');
  }

  row(columns: readonly ColumnView[], row: number, index: number): void {
    this.beginItem('values', index, '[');
    const separatedCount = this.pretty ? columns.length : Math.min(1, columns.length);
    for (let column = 0; column < separatedCount; column++) {
      this.separate();
      this.cell(columns[column], row, column === 0);
    }
    this.commasAndCells(columns, row, separatedCount);
    this.close(']');
  }

  protected missing(): void {
    this.out.ascii('null');
  }

  protected float(value: number): void {
    if (Number.isFinite(value)) writeJsonFloat(this.out, value);
    else this.missing();
  }

  protected text(value: string): void {
    if (!this.copyPlainText(value)) this.out.utf8(`"${value.replace(NEEDS_ESCAPE, escapeCharacter)}"`);
  }

  protected list(values: readonly string[]): void {
    this.open('[');
    for (const value of values) {
      this.separate();
      this.text(value);
    }
    this.close(']');
  }

  protected time(epoch: EpochUnit | undefined, offsetSeconds: number): void {
    if (epoch !== undefined) {
      this.instant.writeEpoch(this.out, epoch);
      return;
    }
    this.out.byte(QUOTE);
    this.instant.writeRfc3339(this.out, offsetSeconds);
    this.out.byte(QUOTE);
  }

  /** Writes the string if it is ASCII that needs no escape, as nearly all are. */
  private copyPlainText(value: string): boolean {
    const start = this.out.extend(value.length + 2);
    const bytes = this.out.bytes;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code >= PLAIN.length || PLAIN[code] === 0) {
        this.out.length = start;
        return false;
      }
      bytes[start + 1 + index] = code;
    }
    bytes[start] = QUOTE;
    bytes[start + 1 + value.length] = QUOTE;
    return true;
  }

  /** Opens an item of the array called `name`, and before the first item the array too. */
  private beginItem(name: string, index: number, bracket: '{' | '['): void {
    if (index === 0) {
      this.key(name);
      this.open('[');
    }
    this.separate();
    this.open(bracket);
  }

  private markPartial(partial: boolean): void {
    if (!partial) return;
    this.key('partial');
    this.boolean(true);
  }

  private textMember(name: string, value: string): void {
    this.key(name);
    this.text(value);
  }

  private key(name: string): void {
    this.separate();
    this.text(name);
    this.out.ascii(this.pretty ? ': ' : ':');
  }

  private open(bracket: '{' | '['): void {
    this.out.byte(bracket.charCodeAt(0));
    this.depth++;
    this.isEmpty = true;
  }

  private close(bracket: '}' | ']'): void {
    this.depth--;
    if (this.pretty && !this.isEmpty) this.breakLine();
    this.out.byte(bracket.charCodeAt(0));
    this.isEmpty = false;
  }

  private separate(): void {
    if (!this.isEmpty) this.out.byte(COMMA);
    if (this.pretty) this.breakLine();
    this.isEmpty = false;
  }

  private breakLine(): void {
    this.out.ascii('\n');
    for (let level = 0; level < this.depth; level++) this.out.ascii(INDENT);
  }
}

function escapeCharacter(character: string): string {
  return SHORT_ESCAPES.get(character) ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
