/** SHOW statements over series, and the CARDINALITY forms. */
import { type Dataset, MEASUREMENTS, type Measurement, SECOND_POLICY } from '../generate/dataset.ts';
import type { Dice } from '../generate/dice.ts';
import { feature, list, optional, type Phrase, phrase } from '../generate/phrase.ts';
import { identifier, stringLiteral, whereClause } from '../generate/terms.ts';

const NAME_PATTERNS = ['/m/', '/^(cpu|mem)$/', '/./', '/(?i)GRID|ä/', '/nothing/'];
const VALUE_PATTERNS = ['/a/', '/^(a|b)$/', '/^$/', '/.*/', '/.+/', '/(?i)E/', '/st$/', '/nothing/'];

export function generateShow(dice: Dice, dataset: Dataset): Phrase {
  return new ShowMaker(dice, dataset).make();
}

/**
 * Compares tags with text. `dup` is cast, since whether InfluxDB takes a bare name for a field depends on which shard
 * it opened last.
 */
export function tagFilter(dice: Dice, measurement: Measurement, depth = 2): Phrase {
  if (depth > 0 && dice.chance(0.35)) {
    const [left, right] = [tagFilter(dice, measurement, depth - 1), tagFilter(dice, measurement, depth - 1)];
    return dice.chance(0.5)
      ? feature('or', phrase`(${left} OR ${right})`, left, right)
      : feature('and', phrase`${left} AND ${right}`, left, right);
  }
  const tag = dice.chance(0.93) ? dice.pick(measurement.tags) : { key: 'absent', values: ['a'] };
  const key = identifier(dice, tag.key) + (tag.key === 'dup' || dice.chance(0.15) ? '::tag' : '');
  const value = dice.chance(0.05) ? '$host' : stringLiteral(dice.pick([...tag.values, ...tag.values, '', 'nothing']));
  return dice.chance(0.65)
    ? feature('tag', `${key} ${dice.pick(['=', '=', '!=', '<>'])} ${value}`)
    : feature('tag-regex', `${key} ${dice.pick(['=~', '!~'])} ${dice.pick(VALUE_PATTERNS)}`);
}

class ShowMaker {
  private readonly measurement: Measurement;

  constructor(
    private readonly dice: Dice,
    private readonly dataset: Dataset,
  ) {
    this.measurement = dice.pick([MEASUREMENTS[0], ...MEASUREMENTS]);
  }

  make(): Phrase {
    const scope = phrase`${this.on()}${this.from()}`;
    const paging = this.paging();
    const counted = phrase`${this.dice.pick(['', 'EXACT '])}CARDINALITY${scope}`;
    const grouped = (): Phrase => phrase`${this.where(false)}${this.groupBy()}${this.dice.chance(0.1) ? paging : ''}`;
    const forms: Record<string, () => Phrase> = {
      measurements: () => phrase`MEASUREMENTS${this.on()}${this.withMeasurement()}${this.where(false)}${paging}`,
      series: () => phrase`SERIES${scope}${this.where(false)}${paging}`,
      'tag-keys': () => phrase`TAG KEYS${scope}${this.where(true)}${paging}`,
      'tag-values': () => phrase`TAG VALUES${scope}${this.withKey()}${this.where(true)}${paging}`,
      'field-keys': () => phrase`FIELD KEYS${scope}${paging}`,
      'series-cardinality': () => phrase`SERIES ${counted}${grouped()}`,
      'measurement-cardinality': () => phrase`MEASUREMENT ${counted}${grouped()}`,
      'tag-key-cardinality': () => phrase`TAG KEY ${counted}${grouped()}`,
      'tag-values-cardinality': () => phrase`TAG VALUES ${counted}${this.withKey()}${grouped()}`,
      'field-key-cardinality': () => phrase`FIELD KEY ${counted}${grouped()}`,
    };
    const names = Object.keys(forms);
    const name = this.dice.pick([...names, ...names.slice(0, 4)]);
    return feature(name, phrase`SHOW ${forms[name]()}`);
  }

  private sometimes(probability: number, name: string, make: () => Phrase): Phrase {
    return this.dice.chance(probability) ? optional(name, make()) : '';
  }

  private on(): Phrase {
    return this.sometimes(0.2, 'on', () => ` ON ${this.dice.chance(0.85) ? this.dataset.database : 'absent'}`);
  }

  private from(): Phrase {
    return this.sometimes(0.65, 'from', () => {
      const policy = this.dice.chance(0.15) ? this.dice.pick([SECOND_POLICY, 'autogen', 'absent']) : undefined;
      const prefix = policy === undefined ? '' : optional('policy', `${policy}.`);
      const sources = this.dice.several(
        1,
        this.dice.chance(0.2) ? 3 : 1,
        (index) => phrase`${prefix}${this.source(index)}`,
      );
      return phrase` FROM ${sources.length > 1 ? feature('sources', list(sources)) : sources[0]}`;
    });
  }

  private source(index: number): Phrase {
    const { dice } = this;
    if (dice.chance(0.2)) return feature('regex-source', dice.pick(NAME_PATTERNS));
    return identifier(
      dice,
      dice.chance(0.05) ? 'absent' : (index === 0 ? this.measurement : dice.pick(MEASUREMENTS)).name,
    );
  }

  private withMeasurement(): Phrase {
    const clause = (): Phrase => phrase` WITH MEASUREMENT ${this.dice.pick(['=', '=~'])} ${this.source(0)}`;
    return this.sometimes(0.4, 'with-measurement', clause);
  }

  private withKey(): string {
    const { dice } = this;
    const key = (): string =>
      identifier(dice, dice.pick([...this.measurement.tags.map((tag) => tag.key), 'host', 'absent']));
    return dice.weighted(
      [4, () => ` WITH KEY ${dice.pick(['=', '=', '!='])} ${key()}`],
      [2, () => ` WITH KEY ${dice.pick(['=~', '!~'])} ${dice.pick(['/o/', '/./', '/^(host|dup)$/'])}`],
      [2, () => ` WITH KEY IN (${dice.several(1, 3, key).join(', ')})`],
    );
  }

  /** The oracle's index has no times, so a time condition here takes in either every shard or none. */
  private where(takesTime: boolean): Phrase {
    const { dice } = this;
    const terms: Phrase[] = [];
    if (dice.chance(0.55)) terms.push(tagFilter(dice, this.measurement));
    if (dice.chance(0.08))
      terms.push(feature('name', `_name ${dice.pick(["= 'cpu'", "!= 'cpu'", '=~ /m/', '!~ /m/'])}`));
    if (dice.chance(0.03)) terms.push(feature('order', dice.pick(['f > 1', "host >= 'b'"])));
    if (dice.chance(takesTime ? 0.2 : 0.03))
      terms.push(feature('time', dice.pick(['time < now()', 'time > now() - 1h'])));
    return whereClause([], terms);
  }

  private groupBy(): Phrase {
    return this.sometimes(
      0.3,
      'group-by',
      () => ` GROUP BY ${this.dice.pick(['host', 'region, host', '*', '/o/', 'absent'])}`,
    );
  }

  private paging(): Phrase {
    const limit = this.sometimes(0.3, 'limit', () => ` LIMIT ${this.dice.between(0, 4)}`);
    return phrase`${limit}${this.sometimes(0.2, 'offset', () => ` OFFSET ${this.dice.between(0, 4)}`)}`;
  }
}
