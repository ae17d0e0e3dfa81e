import type { ReplyBuffer } from './buffer.ts';
import { writeShortest } from './shortest.ts';

const DECIMALS = 4;
const SCALE = 10 ** DECIMALS;
/** Keeps a short decimal within 15 digits, of which no two name the same float. */
const SHORT_LIMIT = 1e11;

/** A finite float as Go's JSON encoder prints it, which is JavaScript's way but for the sign of zero. */
export function writeJsonFloat(out: ReplyBuffer, value: number): void {
  if (!writeQuickly(out, value)) out.ascii(String(value));
}

/** A float in its shortest digits and never with an exponent. */
export function writePlainFloat(out: ReplyBuffer, value: number): void {
  if (writeQuickly(out, value)) return;
  if (Number.isFinite(value)) out.ascii(expandExponent(String(value)));
  else if (Number.isNaN(value)) out.ascii('NaN');
  else out.ascii(value > 0 ? '+Inf' : '-Inf');
}

/** False, with nothing written, for a float that is left to `String`. */
function writeQuickly(out: ReplyBuffer, value: number): boolean {
  const start = out.length;
  if (value < 0 || Object.is(value, -0)) out.ascii('-');
  const magnitude = Math.abs(value);
  if (writeShortDecimal(out, magnitude) || writeShortest(out, magnitude)) return true;
  out.length = start;
  return false;
}

/** Most measured values have few decimals, and those print several times faster as two integers. */
function writeShortDecimal(out: ReplyBuffer, magnitude: number): boolean {
  const scaled = Math.round(magnitude * SCALE);
  if (magnitude >= SHORT_LIMIT || scaled / SCALE !== magnitude) return false;
  const whole = Math.floor(magnitude);
  out.integer(whole);
  out.fraction(scaled - whole * SCALE, DECIMALS);
  return true;
}

function expandExponent(text: string): string {
  const at = text.indexOf('e');
  if (at < 0) return text;
  const sign = text.startsWith('-') ? '-' : '';
  const digits = text.slice(sign.length, at).replace('.', '');
  const exponent = Number(text.slice(at + 1));
  return sign + (exponent < 0 ? `0.${'0'.repeat(-exponent - 1)}${digits}` : digits.padEnd(exponent + 1, '0'));
}
