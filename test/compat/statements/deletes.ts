/** Deletes from fresh copies of a measurement, and then looks at what is left. */
import { CPU, type Dataset, GRID, ODD } from '../generate/dataset.ts';
import type { Dice } from '../generate/dice.ts';
import { feature, optional, type Phrase, phrase } from '../generate/phrase.ts';
import { identifier, timeBounds, whereClause } from '../generate/terms.ts';
import { tagFilter } from './show.ts';

export function generateDelete(dice: Dice, { era }: Dataset): Phrase {
  const measurement = dice.pick([CPU, CPU, GRID, ODD]);
  const copy = (name: string): string => `SELECT * INTO ${name} FROM ${identifier(dice, measurement.name)} GROUP BY *`;
  const from = (): string => dice.pick(['copy1', 'copy1', 'copy1, copy2', '/^copy/', '/y2$/']);
  const tags = (): Phrase[] => dice.several(0, 1, () => tagFilter(dice, measurement));
  const removal = (): Phrase =>
    dice.weighted<Phrase>(
      [
        6,
        () =>
          feature(
            'delete',
            phrase`DELETE FROM ${from()}${whereClause([], [...tags(), ...timeBounds(dice, era, false)])}`,
          ),
      ],
      [3, () => feature('drop-series', phrase`DROP SERIES FROM ${from()}${whereClause([], tags())}`)],
      [1, () => feature('drop-measurement', 'DROP MEASUREMENT copy1')],
    );
  const again = dice.chance(0.3) ? optional('again', phrase`${removal()}; `) : '';
  const rewrite = dice.chance(0.2) ? optional('rewrite', `${copy('copy1')} LIMIT 2; `) : '';
  const names = (all: readonly string[]): string => all.map((name) => identifier(dice, name)).join(', ');
  // Only the points, by name: the oracle's index keeps some deleted series, which SHOW and wildcards would bring up.
  const fields = names(measurement.fields.map(({ name }) => name));
  const look = `SELECT ${fields} FROM /^copy/ GROUP BY ${names(measurement.tags.map(({ key }) => key))}`;
  const clear = 'DROP MEASUREMENT copy1; DROP MEASUREMENT copy2';
  return phrase`${clear}; ${copy('copy1')}; ${copy('copy2')}; ${removal()}; ${again}${rewrite}${look}`;
}
