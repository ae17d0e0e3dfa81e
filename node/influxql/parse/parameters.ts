import { messageOf } from '../../../shared/errors.ts';
import { formatDuration } from '../../../shared/time/duration.ts';
import { ParseError } from '../errors.ts';
import { INT64_MAX, INT64_MIN } from '../literal-operators.ts';
import { plainDecimal } from '../print.ts';
import { describeJsonFault } from './json-fault.ts';
import type { Token } from './lexer.ts';

/** The token that `$name` stands for. One that cannot be bound stays a `BOUNDPARAM`, with the reason as its text. */
type Binding = Omit<Token, 'offset'>;

export type Parameters = ReadonlyMap<string, Binding>;

export const NO_PARAMETERS: Parameters = new Map();

const JSON_STRING_OR_NUMBER = /"(?:[^"\\]+|\\.)*"|-?\d[\d.eE+-]*/g;

/** Reads the `params` of a request. A `ParseError` has the whole text of the reply. */
export function parseParameters(json: string): Parameters {
  const plain = parseObject(json);
  // A second pass with the numbers quoted keeps their digits, and whether they have a decimal point.
  const spelled = parseObject(json.replace(JSON_STRING_OR_NUMBER, (text) => (text[0] === '"' ? text : `"${text}"`)));
  return new Map(Object.entries(plain).map(([name, value]) => [name, bind(value, spelled[name])]));
}

function parseObject(json: string): Record<string, unknown> {
  let value: unknown;
  try {
    value = JSON.parse(json) ?? {};
  } catch (error) {
    throw new ParseError(`error parsing query parameters: ${describeJsonFault(json) ?? messageOf(error)}`);
  }
  if (isObject(value)) return value;
  const type = Array.isArray(value) ? 'array' : typeof value === 'boolean' ? 'bool' : typeof value;
  throw new ParseError(
    `error parsing query parameters: json: cannot unmarshal ${type} into Go value of type map[string]interface {}`,
  );
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function bind(value: unknown, spelled: unknown): Binding {
  if (typeof value === 'string') return { kind: 'STRING', text: value };
  if (typeof value === 'boolean') return { kind: value ? 'TRUE' : 'FALSE', text: '' };
  if (typeof value === 'number') {
    const binding = bindNumber(String(spelled));
    if (binding.kind === 'BOUNDPARAM') throw new ParseError(`error parsing json value: ${binding.text}`);
    return binding;
  }
  if (isObject(value) && isObject(spelled)) return bindTyped(value, spelled);
  return unbound(`unable to bind parameter with type ${value === null ? '<nil>' : '[]interface {}'}`);
}

function bindNumber(text: string): Binding {
  if (text.includes('.')) {
    if (Number.isFinite(Number(text))) return { kind: 'NUMBER', text: plainDecimal(Number(text)) };
    return unbound(`strconv.ParseFloat: parsing "${text}": value out of range`);
  }
  if (/[eE]/.test(text)) return unbound(`strconv.ParseInt: parsing "${text}": invalid syntax`);
  if (text.length <= 20 && BigInt(text) >= INT64_MIN && BigInt(text) <= INT64_MAX) return { kind: 'INTEGER', text };
  return unbound(`strconv.ParseInt: parsing "${text}": value out of range`);
}

/** `{"identifier": "cpu"}` and its like. */
function bindTyped(object: Record<string, unknown>, spelled: Record<string, unknown>): Binding {
  const entries = Object.entries(object);
  if (entries.length !== 1) return unbound('bound object parameter value must have exactly one entry');
  const [type, value] = entries[0];
  const number = typeof value === 'number' ? bindNumber(String(spelled[type])) : undefined;
  if (number?.kind === 'BOUNDPARAM') return number;
  const text = typeof value === 'string' ? value : undefined;
  switch (type) {
    case 'ident':
    case 'identifier':
      return text === undefined ? unbound('identifier must be a string value') : { kind: 'IDENT', text };
    case 'regex':
      return text === undefined ? unbound('regex literal must be a string value') : { kind: 'REGEX', text };
    case 'string':
      return text === undefined ? unbound('string literal must be a string value') : { kind: 'STRING', text };
    case 'float':
    case 'number':
      return number === undefined ? unbound('number literal must be a float value') : { ...number, kind: 'NUMBER' };
    case 'int':
    case 'integer':
      return number?.kind === 'INTEGER' ? number : unbound('integer literal must be an integer value');
    case 'duration':
      if (number?.kind === 'INTEGER') return { kind: 'DURATIONVAL', text: formatDuration(BigInt(number.text)) };
      if (text !== undefined) return { kind: 'DURATIONVAL', text };
      return unbound('duration literal must be a string or integer value');
    default:
      return unbound(`unknown bind object type: ${type}`);
  }
}

function unbound(reason: string): Binding {
  return { kind: 'BOUNDPARAM', text: reason };
}
