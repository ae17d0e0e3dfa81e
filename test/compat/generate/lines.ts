/** Bodies of line protocol, about half of them damaged. */
import type { Dice } from './dice.ts';

/** Stands for a name of its own in each attempt, so that attempts can share a database. */
export const MARKER = '§';

export interface LineBody {
  readonly text: string;
  readonly precision: string;
}

const NAME_PIECES = [
  'a',
  'b',
  'host',
  'Z',
  '_x',
  '1',
  '-',
  '.',
  'é',
  '日本',
  '\\ ',
  '\\,',
  '\\=',
  '\\"',
  '"',
  "'",
  '\\x',
  '#',
  '/',
];
const STRING_PIECES = ['a', 'b c', ',', '=', '\\"', '\\\\', '\\n', '\n', '\t', 'é', '#', "'", ' ', '<'];
const FLOATS =
  `0 -0 1 -1 1.5 .5 -.5 5. 007 1e3 1E3 1e+3 1.5e-3 0.1 0.30000000000000004 123456789.123456789 1e308 4.9e-324
  9007199254740993 12345678901234567890123456789 1e-400 0.000000000000000000000001`.split(/\s+/);
const INTEGERS = '0i -0i 1i -1i 007i 9007199254740993i 9223372036854775807i -9223372036854775808i'.split(' ');
const BOOLEANS = 't T true True TRUE f F false False FALSE'.split(' ');
const BAD_VALUES =
  `+1 1e 1e+ e1 1.2.3 - . -. -i i 1.5i 1e3i 1ii 1i1 --1 1-1 0x10 1_000 NaN nan Inf -Inf 1e309 tRUE yes fals
  9223372036854775808i -9223372036854775809i "open 'a' a null`.split(/\s+/);
const TIMES = ['0', '1', '2', '-1', '007', '1700000', '-1700000'];
const ODD_TIMES = `1700000000123456789 9223372036854775806 9223372036854775807 -9223372036854775806 -9223372036854775807
  9223372036854775808 1.5 1e3 +1 - 1i x 1-1 "1"`.split(/\s+/);
const DAMAGE = [' ', ' ', ',', '=', '"', '\\', '\n', '\t', '\r', '#', 'i', '-', '\0', '  '];

export function generateLines(dice: Dice): LineBody {
  const lines = dice.several(1, dice.pick([1, 1, 4]), () =>
    dice.weighted(
      [12, () => line(dice)],
      [7, () => damage(dice, line(dice))],
      [1, () => dice.pick(['', ' ', '\t', '# a comment', '  # indented'])],
    ),
  );
  return {
    text: lines.join('\n') + dice.pick(['', '', '\n', '\n', '\n\n', ' ', '\r\n']),
    precision: dice.pick(['', '', '', 'n', 'ns', 'u', 'ms', 's', 'm', 'h']),
  };
}

function line(dice: Dice): string {
  const name = (): string => dice.several(1, dice.pick([1, 1, 3]), () => dice.pick(NAME_PIECES)).join('');
  const key = (): string =>
    dice.chance(0.03) ? 'time' : dice.chance(0.6) ? dice.pick(['a', 'b', 'c', 'd', 'e']) : name();
  const tags = dice.several(0, 3, () => `,${key()}=${name()}`).join('');
  // A field may come twice, but with one type: InfluxDB's reply to two types depends on what it has seen before.
  const pairs = [...new Set(dice.several(1, 3, key))].map((field) => `${field}=${value(dice)}`);
  const fields = [...pairs, ...(dice.chance(0.05) ? ['twice=1', 'twice=2'] : [])].join(',');
  const time = dice.weighted([16, () => ` ${dice.pick(TIMES)}`], [2, () => ` ${dice.pick(ODD_TIMES)}`], [2, () => '']);
  return `${dice.chance(0.05) ? ' ' : ''}${MARKER}${dice.chance(0.3) ? name() : ''}${tags} ${fields}${time}`;
}

function value(dice: Dice): string {
  return dice.weighted(
    [8, () => dice.pick(FLOATS)],
    [4, () => dice.pick(INTEGERS)],
    [2, () => dice.pick(BOOLEANS)],
    [4, () => `"${dice.several(0, 3, () => dice.pick(STRING_PIECES)).join('')}"`],
    [1, () => dice.pick(BAD_VALUES)],
  );
}

function damage(dice: Dice, text: string): string {
  const at = dice.between(text.indexOf(MARKER) + 1, text.length);
  return dice.weighted(
    [4, () => text.slice(0, at) + dice.pick(DAMAGE) + text.slice(at)],
    [3, () => text.slice(0, at) + text.slice(at + 1)],
    [1, () => text.slice(0, at)],
    [0.3, () => text.replace(MARKER, dice.pick([',', '=']) + MARKER)],
  );
}
