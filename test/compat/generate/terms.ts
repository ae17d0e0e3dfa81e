/** Names, literals and conditions, for any kind of statement. */
import { MILLISECOND, SECOND } from '../../../shared/time/duration.ts';
import { formatRfc3339 } from '../../../shared/time/rfc3339.ts';
import { type Era, type FieldModel, type Schema, STRINGS } from './dataset.ts';
import type { Dice } from './dice.ts';
import { feature, list, optional, type Phrase, phrase } from './phrase.ts';

/** The values of the `$name`s that generated text may use. */
export const BOUND_PARAMETERS = '{"host":"a","whole":3,"part":12.5,"yes":true}';

const COMPARISONS = ['=', '!=', '<>', '<', '<=', '>', '>='];
const PATTERNS = ['/a/', '/^(a|b)$/', '/^$/', '/.*/', '/.+/', '/(?i)E/', '/^[b-x]/', '/st$/', '/^a$/', '/nothing/'];

export function identifier(dice: Dice, name: string): string {
  const isPlain = /^[a-z_]\w*$/.test(name) && name !== 'select';
  return isPlain && dice.chance(0.85) ? name : `"${name.replace(/["\\]/g, '\\$&')}"`;
}

export function stringLiteral(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

export function isNumeric(field: FieldModel): boolean {
  return field.type === 'float' || field.type === 'integer';
}

export function numberLiteral(dice: Dice): Phrase {
  return dice.weighted<Phrase>(
    [6, () => String(dice.between(-2, 5))],
    [3, () => String(dice.between(-50, 300))],
    [3, () => (dice.between(-20, 200) / 4).toFixed(2)],
    [0.4, () => feature('parameter', dice.pick(['$whole', '$part']), '3')],
  );
}

/** A condition on tags and fields. */
export function condition(dice: Dice, schema: Schema, depth = 2): Phrase {
  if (depth === 0 || dice.chance(0.55)) {
    return dice.weighted<Phrase>(
      [10, () => tagCondition(dice, schema)],
      [10, () => fieldCondition(dice, schema)],
      [1, () => feature('where-constant', dice.pick(['true', 'false', '1 = 1', '1 > 2', "'a' = 'a'"]))],
    );
  }
  const [left, right] = [condition(dice, schema, depth - 1), condition(dice, schema, depth - 1)];
  return dice.chance(0.5)
    ? feature('or', phrase`(${left} OR ${right})`, left, right)
    : feature('and', phrase`${left} AND ${right}`, left, right);
}

function tagCondition(dice: Dice, schema: Schema): Phrase {
  const tag = schema.tags.length > 0 && dice.chance(0.94) ? dice.pick(schema.tags) : { key: 'absent', values: ['a'] };
  const key = identifier(dice, tag.key) + (dice.chance(0.15) ? '::tag' : '');
  const value = stringLiteral(dice.pick([...tag.values, ...tag.values, '', 'nothing']));
  return dice.weighted<Phrase>(
    [10, () => feature('where-tag', `${key} ${dice.pick(['=', '=', '!=', '<>'])} ${value}`)],
    [5, () => feature('where-tag-regex', `${key} ${dice.pick(['=~', '!~'])} ${dice.pick(PATTERNS)}`)],
    [1, () => feature('where-tag-reversed', `${value} ${dice.pick(['=', '!='])} ${key}`)],
    [0.5, () => feature('where-tag-order', `${key} ${dice.pick(['<', '>='])} ${value}`)],
    [0.5, () => feature('where-tag-tag', `${key} ${dice.pick(['=', '!='])} ${dice.pick(['host', 'region'])}`)],
    [0.3, () => feature('where-tag-number', `${key} ${dice.pick(['=', '!='])} 1`)],
    [0.5, () => feature('parameter', `${key} = $host`)],
  );
}

function fieldCondition(dice: Dice, schema: Schema): Phrase {
  const field = dice.pick(schema.fields);
  const name = identifier(dice, field.name) + (dice.chance(0.1) ? '::field' : '');
  const compare = dice.pick(COMPARISONS);
  if (dice.chance(0.05)) return feature('where-mismatch', `${name} ${compare} ${dice.pick(["'ok'", '1', 'true'])}`);
  if (field.type === 'boolean') {
    return feature('where-boolean', `${name} ${dice.pick(['=', '!='])} ${dice.pick(['true', 'false', '$yes'])}`);
  }
  if (field.type === 'string') {
    return dice.chance(0.7)
      ? feature('where-string', `${name} ${dice.pick(['=', '=', '!=', '>'])} ${stringLiteral(dice.pick(STRINGS))}`)
      : feature('where-string-regex', `${name} ${dice.pick(['=~', '!~'])} ${dice.pick(PATTERNS)}`);
  }
  const other = identifier(dice, dice.pick(schema.fields).name);
  const operator = dice.pick(['+', '-', '*', '/', '%', '&']);
  const number = numberLiteral(dice);
  return dice.weighted<Phrase>(
    [10, () => feature('where-number', phrase`${name} ${compare} ${number}`)],
    [1, () => feature('where-reversed', phrase`${number} ${compare} ${name}`)],
    [1.5, () => feature('where-field-field', `${name} ${compare} ${other}`)],
    [1.5, () => feature('where-arithmetic', phrase`${name} ${operator} ${dice.between(0, 4)} ${compare} ${number}`)],
    [0.7, () => feature('where-math', phrase`${dice.pick(['abs', 'floor', 'round'])}(${name}) ${compare} ${number}`)],
  );
}

/** A moment between two fractions of the way through the era. */
function moment(dice: Dice, era: Era, least: number, most: number): bigint {
  const grain = dice.pick([era.stepNs, era.stepNs, era.shardNs / 2n]);
  const grains = Number(era.spanNs / grain);
  return era.start + BigInt(dice.between(Math.ceil(least * grains), Math.floor(most * grains))) * grain;
}

function timeLiteral(dice: Dice, time: bigint): Phrase {
  const plain = `'${formatRfc3339(time)}'`;
  const spelled = (name: string, text: string): Phrase => feature(name, text, plain);
  return dice.weighted<Phrase>(
    [8, () => plain],
    [2, () => spelled('time-nanoseconds', String(time))],
    [
      2,
      () => spelled('time-duration', dice.pick([`${time / MILLISECOND}ms`, `${time / SECOND}s`, `${time / 1000n}u`])),
    ],
    [1, () => spelled('time-offset', `'${formatRfc3339(time, dice.pick([3600, -19800]))}'`)],
    [1, () => spelled('time-spaced', plain.replace('T', ' ').replace('Z', ''))],
    [1, () => spelled('time-fraction', `'${formatRfc3339(time + BigInt(dice.pick([1, 1000, 5e8])))}'`)],
    [1, () => spelled('time-arithmetic', `'${formatRfc3339(time + 5400n * SECOND)}' - ${dice.pick(['90m', '1h30m'])}`)],
  );
}

/** Bounds on time. With `closed` there is one at each end, and shrinking keeps both. */
export function timeBounds(dice: Dice, era: Era, closed: boolean): Phrase[] {
  const bound = (operators: readonly [string, string], time: bigint): Phrase => {
    const literal = timeLiteral(dice, time);
    const equal = dice.chance(0.5) ? '=' : '';
    const usual = phrase`time ${operators[0]}${equal} ${literal}`;
    return dice.chance(0.95) ? usual : feature('time-reversed', phrase`${literal} ${operators[1]}${equal} time`, usual);
  };
  const lower = bound(['>', '<'], moment(dice, era, -0.15, 0.45));
  const upper = bound(['<', '>'], moment(dice, era, 0.5, 1.15));
  if (closed) return [phrase`${lower} AND ${upper}`];
  return dice.weighted<Phrase[]>(
    [10, () => []],
    [4, () => [feature('time-lower', lower), feature('time-upper', upper)]],
    [2, () => [feature('time-lower', lower)]],
    [2, () => [feature('time-upper', upper)]],
    [0.5, () => [feature('time-equal', phrase`time = ${timeLiteral(dice, moment(dice, era, 0, 1))}`)]],
    [0.5, () => [feature('time-date', `time >= '${formatRfc3339(moment(dice, era, 0, 1)).slice(0, 10)}'`)]],
    [0.5, () => [feature('time-now', dice.pick(['time < now()', 'time > now() - 1h', 'time <= now() + 1w']))]],
  );
}

/** ` WHERE …` or nothing. Shrinking keeps every one of `required`. */
export function whereClause(required: readonly Phrase[], others: readonly Phrase[]): Phrase {
  if (required.length === 0)
    return others.length === 0 ? '' : optional('where', phrase` WHERE ${list(others, ' AND ')}`);
  return { parts: [' WHERE ', ...required, ...others.map((other) => optional('where', phrase` AND ${other}`))] };
}
