import type { DecimalMark } from '../flags.ts';

const PLAIN = /^-?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const GROUPED = /^-?[1-9]\d{0,2}([, '’])\d{3}(\1\d{3})*(\.\d*)?$/;
/** What spreadsheets, databases and people write for "no value". */
const MISSING =
  /^(-+|–|—|\?|n\/?a|nan|[+-]?inf(inity)?|null|none|nil|\\N|#(n\/a|null!|div\/0!|value!|num!|ref!|name\?))$/i;

export function isMissing(text: string): boolean {
  return MISSING.test(text);
}

/** The digits of a number as JavaScript reads them, or undefined if `text` is none with this decimal mark. */
export function readNumber(text: string, mark: DecimalMark): string | undefined {
  if (mark === '.' && PLAIN.test(text)) return text;
  let number = text
    .replace(/[\uff0b-\uff19]/g, (character) => character.normalize('NFKC'))
    .replace(/[\u00a0\u2009\u202f]/g, ' ')
    .replace(/^[\u2212\u2013]/, '-')
    .replace(/^\+(?=[\d.,])/, '')
    // Accountants' negative numbers.
    .replace(/^\((.*)\)$|^(.*)-$/, '-$1$2');
  if (mark === ',') number = number.replace(/[.,]/g, (character) => (character === '.' ? ',' : '.'));
  if (PLAIN.test(number)) return number;
  return GROUPED.test(number) ? number.replace(/[, '’]/g, '') : undefined;
}

/** `12.0` and `1e3` are whole too. Undefined for a fraction, or where a float could not say. */
export function wholeOf(number: string): bigint | undefined {
  const digits = /^(-?\d{1,30})(\.0*)?$/.exec(number)?.[1];
  if (digits !== undefined) return BigInt(digits);
  return /e/i.test(number) && Number.isSafeInteger(Number(number)) ? BigInt(Number(number)) : undefined;
}
