/** SELECT statements that are mostly wrong, to compare refusals and their texts. */
import type { Dice } from './dice.ts';
import { feature, list, optional, type Phrase, phrase, textOf } from './phrase.ts';

const FUNCTIONS = `count distinct sum mean median mode spread stddev integral min max first last percentile top bottom
  derivative non_negative_derivative difference elapsed moving_average cumulative_sum holt_winters abs pow log atan2
  exponential_moving_average kaufmans_efficiency_ratio chande_momentum_oscillator now time nonesuch`.split(/\s+/);

const ARGUMENTS = `f f f i s b host time * /f/ 0 -1 2 2.5 1s 0s -1m 'text' true f+1 max(f) max(*) distinct(f) top(f,2)
  abs(f) difference(f) f::tag $absent`.split(/\s+/);

const COLUMNS =
  `f|host|time|*|1|'text'|true|1s|mean(f)|max(f)|top(f, 2)|distinct(f)|DISTINCT f, i|difference(f)|f > 1|f + s|
s + s|b + 1|b & true|f & 1|* + 1|/f/ * 2|mean(*) + 1|f + mean(f)|f AND i|1 + 2|f::nonesuch|sample(f, 0)|f =~ /a/`.split(
    /\|\n?/,
  );

const TAILS =
  `WHERE time > 'yesterday'|WHERE time != 0|WHERE time > 1.5|WHERE time =~ /a/|WHERE time > true|WHERE f|WHERE 1|
WHERE time > f|WHERE mean(f) > 1|WHERE host =~ 'a'|WHERE host = /a/|WHERE host =~ /(/|WHERE time > '2021-13-01'|
WHERE time > '1500-01-01'|WHERE time < '2300-01-01T00:00:00Z'|WHERE time > 9223372036854775808|WHERE host = $absent|
WHERE time > 1 AND time < 0|WHERE time > now(1)|GROUP BY time|GROUP BY time()|GROUP BY time(1)|GROUP BY time(0s) fill(none)|
GROUP BY time(1h, 1) fill(none)|GROUP BY time(1h, 1m, 1s)|GROUP BY time(1h), time(2h)|GROUP BY mean(f)|GROUP BY 1|
GROUP BY f + 1|GROUP BY time(1h, '2020-01-01') fill(none)|
GROUP BY time(1h) fill(none)|fill(none)|fill(linear)|fill(0)|fill()|fill(nonesuch)|ORDER BY f|ORDER BY time, f|
ORDER BY DESC|ORDER BY time ASC|LIMIT -1|LIMIT 1.5|LIMIT x|OFFSET 1 LIMIT 1|SLIMIT|tz('Nowhere/City')|tz(1)|tz()`.split(
    /\|\n?/,
  );

const STRAY_TOKENS = ['(', ')', ',', "'", '"', 'FROM', 'AS', '::', '=', '!', '1x', '/*', '.', ';', '\\', 'é'];

export function generateInvalidSelect(dice: Dice, valid: Phrase): Phrase {
  const name = dice.pick(FUNCTIONS);
  const call = (): Phrase => feature(name, `${name}(${dice.several(0, 3, () => dice.pick(ARGUMENTS)).join(', ')})`);
  const columns = (): Phrase =>
    list(
      dice
        .several(1, 2, () => dice.pick(COLUMNS))
        .map((text) => (text.includes('mean') ? feature('mean', text) : text)),
    );
  const windows = dice.chance(0.4) ? optional('window', ' GROUP BY time(1h) fill(none)') : '';
  const sources = [
    'nonesuch.cpu',
    'nonesuch..cpu',
    'a.b.c.d',
    '(SELECT f FROM cpu ORDER BY time DESC)',
    '(cpu)',
    '/[/',
  ];
  return feature(
    'invalid',
    dice.weighted<Phrase>(
      [4, () => feature('invalid-call', phrase`SELECT ${call()} FROM cpu${windows}`)],
      [2, () => feature('invalid-columns', phrase`SELECT ${columns()} FROM cpu${windows}`)],
      [2, () => feature('invalid-clause', `SELECT ${dice.pick(['f', 'max(f)'])} FROM cpu ${dice.pick(TAILS)}`)],
      [0.3, () => feature('invalid-source', `SELECT f FROM ${dice.pick(sources)}`)],
      [2, () => feature('invalid-syntax', garble(dice, textOf(valid)))],
    ),
  );
}

/** Adds a token that cannot stand there, or cuts the text off in the middle of a clause. */
function garble(dice: Dice, text: string): string {
  const words = text.split(' ');
  const at = dice.between(1, words.length - 1);
  if (dice.chance(0.3)) return `${words.slice(0, at).join(' ')} ${dice.pick(['WHERE', 'GROUP', '(', 'AS', '+'])}`;
  const stray = dice.pick(STRAY_TOKENS);
  return words.toSpliced(at, 0, stray, stray === ';' ? '?' : ',,').join(' ');
}
