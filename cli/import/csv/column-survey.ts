import type { FieldType } from '../../../shared/values.ts';
import type { ColumnRole, DecimalMark } from '../flags.ts';
import { isMissing, readNumber, wholeOf } from './numbers.ts';
import type { Cell } from './rows.ts';

/** Text that is longer, or more varied, makes a poor tag. */
const MAX_TAG_CHARACTERS = 80;
const MAX_TAG_VALUES = 10_000;
const PROSE_NAME = /^(comments?|descriptions?|message|msg|notes?|remarks?|text)$/i;

/** What a column's cells are, if read with one decimal mark. */
class Reading {
  /** The cells that are numbers with this mark alone. */
  exclusiveCount = 0;
  private isWhole = true;
  private isSigned = true;
  private isUnsigned = true;

  get type(): FieldType {
    if (this.isWhole && this.isSigned) return 'integer';
    return this.isWhole && this.isUnsigned ? 'unsigned' : 'float';
  }

  observe(number: string): void {
    this.isWhole &&= /^-?\d+$/.test(number);
    if (!this.isWhole || (number.length < 19 && !number.startsWith('-'))) return;
    const value = wholeOf(number);
    this.isSigned &&= value !== undefined && BigInt.asIntN(64, value) === value;
    this.isUnsigned &&= value !== undefined && BigInt.asUintN(64, value) === value;
  }
}

/** What all the cells of one column say about its type. */
export class ColumnSurvey {
  /** As the file itself declares it. */
  declared: ColumnRole | undefined;
  /** The first cell that is a different number with each decimal mark, as `1,234` is. */
  ambiguity: { readonly line: number; readonly text: string } | undefined;
  private readonly readings = { '.': new Reading(), ',': new Reading() };
  private readonly counts = { number: 0, boolean: 0, text: 0, missing: 0 };
  /** As in `007`, which would lose its zeros as a number. */
  private hasCodes = false;
  /** Undefined once the column cannot be a tag. */
  private tagValues: Set<string> | undefined;

  constructor(readonly name: string) {
    this.tagValues = PROSE_NAME.test(name) ? undefined : new Set();
  }

  /** The cells such as `NaN` and `n/a`. */
  get missingCount(): number {
    return this.counts.missing;
  }

  get suitsTag(): boolean {
    return this.tagValues !== undefined;
  }

  /** The decimal mark that its cells show, if any does. */
  get mark(): DecimalMark | undefined {
    const [points, commas] = [this.readings['.'].exclusiveCount, this.readings[','].exclusiveCount];
    if (points + commas === 0) return undefined;
    return points >= commas ? '.' : ',';
  }

  observe({ text, role }: Cell, line: number): void {
    this.declared ??= role;
    if (text === '') return;
    if (this.tagValues !== undefined) {
      const isUnfit = text.length > MAX_TAG_CHARACTERS || /[\r\n]|\\$/.test(text);
      if (isUnfit || this.tagValues.add(text).size > MAX_TAG_VALUES) this.tagValues = undefined;
    }
    if (this.observeNumber(text, line)) this.counts.number++;
    else if (/^(true|false)$/i.test(text)) this.counts.boolean++;
    else this.counts[isMissing(text) ? 'missing' : 'text']++;
  }

  /** A stray word does not make a column text, unless the file `isExact`, as a database's export is. */
  kind(isExact: boolean): 'empty' | 'number' | 'boolean' | 'text' {
    const { number, boolean, text, missing } = this.counts;
    const total = number + boolean + text + (isExact ? missing : 0);
    if (total === 0) return 'empty';
    const prevails = (count: number): boolean => (isExact ? count === total : count >= total / 2);
    if (prevails(number) && !this.hasCodes) return 'number';
    return prevails(boolean) ? 'boolean' : 'text';
  }

  numberType(mark: DecimalMark): FieldType {
    return this.readings[mark].type;
  }

  private observeNumber(text: string, line: number): boolean {
    const withPoint = readNumber(text, '.');
    const withComma = /[.,\uff0c\uff0e]/.test(text) ? readNumber(text, ',') : withPoint;
    if (withPoint !== undefined) this.readings['.'].observe(withPoint);
    if (withComma !== undefined) this.readings[','].observe(withComma);
    if (withPoint === undefined && withComma === undefined) return false;
    if (withPoint === undefined || withComma === undefined) this.readings[withPoint ? '.' : ','].exclusiveCount++;
    else if (withPoint !== withComma) this.ambiguity ??= { line, text };
    this.hasCodes ||= /^0\d+$/.test(text);
    return true;
  }
}
