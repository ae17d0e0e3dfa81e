/** What stands between SELECT and FROM. */
import type { FieldModel, Schema, ValueType } from './dataset.ts';
import type { Dice } from './dice.ts';
import { feature, optional, type Phrase, phrase } from './phrase.ts';
import { identifier, isNumeric, numberLiteral } from './terms.ts';

export interface Projection {
  readonly text: Phrase;
  /** Absent for what cannot take an alias, such as a wildcard. */
  readonly type?: ValueType;
}

const REDUCERS = ['count', 'sum', 'mean', 'median', 'mode', 'spread', 'stddev', 'min', 'max', 'first', 'last'];
const ANY_TYPE = new Set(['count', 'mode', 'first', 'last']);
const ALWAYS_FLOAT = new Set(['mean', 'median', 'stddev']);
const EXACT_MATH = ['abs', 'floor', 'ceil', 'round', 'sqrt'];
const INEXACT_MATH = ['sin', 'cos', 'tan', 'asin', 'acos', 'atan', 'exp', 'ln', 'log2', 'log10'];
const UNITS = ['1s', '1m', '10m', '1h', '1ms'];
const AVERAGES = [
  'exponential_moving_average',
  'double_exponential_moving_average',
  'triple_exponential_moving_average',
  'triple_exponential_derivative',
  'relative_strength_index',
];
const KAUFMANS = ['kaufmans_efficiency_ratio', 'kaufmans_adaptive_moving_average'];

/** Functions whose last digits depend on the order of summation or on the maths library. */
export const INEXACT_FEATURES: ReadonlySet<string> = new Set([
  ...INEXACT_MATH,
  ...['sum', 'mean', 'stddev', 'integral', 'pow', 'log', 'atan2', 'holt_winters', 'holt_winters_with_fit'],
]);

export class Projections {
  /** `ordered` is false where points that share a time arrive in no defined order, so nothing may depend on it. */
  constructor(
    private readonly dice: Dice,
    private readonly schema: Schema,
    private readonly ordered: boolean,
  ) {}

  raw(): Projection[] {
    const { dice } = this;
    const one = (): Projection =>
      dice.weighted<Projection>(
        [10, () => this.reference(dice.pick(this.schema.fields))],
        [5, () => this.computed(() => this.reference(this.numeric()))],
        [2, () => this.tag()],
        [3, () => ({ text: feature('wildcard', dice.pick(['*', '*', '*', '*::field', '*::tag'])) })],
        [1, () => ({ text: feature('field-regex', dice.pick(['/^[fi]$/', '/o/', '/./', '/nothing/'])) })],
        [0.4, () => ({ text: feature('time-column', dice.pick(['time', 'time AS t'])) })],
        [0.4, () => ({ text: feature('absent-field', 'absent'), type: 'float' })],
      );
    return dice.several(1, 3, one);
  }

  aggregates(): Projection[] {
    const { dice } = this;
    const one = (): Projection =>
      dice.weighted<Projection>(
        [12, () => this.aggregate()],
        [4, () => this.computed(() => this.aggregate(this.numeric()))],
        [1.5, () => this.expanded()],
      );
    return dice.several(1, dice.pick([1, 3]), one);
  }

  /** One selector, and the fields and tags that it carries. */
  selector(): Projection[] {
    const { dice } = this;
    const field = this.unique();
    const { text, type } = this.reference(field, false);
    const call = (name: string, ...rest: (string | number)[]): Phrase =>
      feature(name, phrase`${name}(${text}${rest.map((argument) => `, ${argument}`).join('')})`);
    const tags = dice.shuffled(this.schema.tags).map((tag) => identifier(dice, tag.key));
    const extreme = dice.pick(['top', 'bottom']);
    const chosen = dice.weighted<Phrase>(
      [6, () => call(dice.pick(['min', 'max', 'first', 'last']))],
      [field.unique ? 2 : 0, () => call('percentile', this.percent())],
      [4, () => call(extreme, dice.between(1, 4))],
      [2, () => feature('top-by-tag', call(extreme, ...tags.slice(0, dice.between(1, 2)), dice.between(1, 4)))],
      // More than there are points, which leaves nothing to chance.
      [this.ordered ? 1 : 0, () => call('sample', 500)],
    );
    const carried = field.unique || this.ordered ? dice.several(0, 2, () => this.carried()) : [];
    return [{ text: chosen, type }, ...carried];
  }

  distinct(): Projection[] {
    const field = this.dice.pick(this.schema.fields);
    const name = identifier(this.dice, field.name);
    return [{ text: feature('distinct', this.dice.pick([`distinct(${name})`, `DISTINCT ${name}`])), type: field.type }];
  }

  /** Over raw points, or with `windowed` over an aggregate of each window. */
  transformations(windowed: boolean): Projection[] {
    const { dice } = this;
    const one = (): Projection =>
      this.transformation(windowed ? this.aggregate(this.numeric()) : this.reference(this.numeric()));
    return dice.weighted<Projection[]>(
      [10, () => [one()]],
      [2, () => [this.computed(one)]],
      [2, () => [one(), one()]],
      [windowed ? 2 : 0, () => [one(), this.aggregate()]],
      [0.7, () => [{ text: this.transformation({ text: feature('call-wildcard', windowed ? 'max(*)' : '*') }).text }]],
      [windowed ? 0.6 : 0, () => [this.forecast()]],
    );
  }

  private aggregate(given?: FieldModel): Projection {
    const { dice } = this;
    const name = dice.pick(this.ordered ? REDUCERS : REDUCERS.filter((each) => each !== 'mode'));
    const field = given ?? (ANY_TYPE.has(name) || dice.chance(0.04) ? dice.pick(this.schema.fields) : this.numeric());
    const { text, type } = this.reference(field);
    const resultType = name === 'count' ? 'integer' : ALWAYS_FLOAT.has(name) ? 'float' : type;
    const unique = this.unique();
    const unit = dice.chance(0.5) ? `, ${dice.pick(UNITS)}` : '';
    const percentile = `percentile(${identifier(dice, unique.name)}, ${this.percent()})`;
    return dice.weighted<Projection>(
      [22, () => ({ text: feature(name, phrase`${name}(${text})`), type: resultType })],
      [unique.unique ? 2 : 0, () => ({ text: feature('percentile', percentile), type: unique.type })],
      [1, () => ({ text: feature('count-distinct', phrase`count(distinct(${text}))`), type: 'integer' })],
      [this.ordered ? 1.5 : 0, () => ({ text: feature('integral', phrase`integral(${text}${unit})`), type: 'float' })],
      [0.3, () => ({ text: feature(name, feature('absent-field', `${name}(absent)`)), type: 'float' })],
    );
  }

  private expanded(): Projection {
    const name = this.dice.pick(REDUCERS.filter((each) => this.ordered || each !== 'mode'));
    const argument = this.dice.pick(['*', '*', '/^[fin]$/', '/s|b/', '*::field']);
    return { text: feature(name, feature('call-wildcard', `${name}(${argument})`)) };
  }

  private transformation({ text, type }: Projection): Projection {
    const { dice } = this;
    const call = (name: string, rest: Phrase, resultType: ValueType | undefined): Projection => ({
      text: feature(name, phrase`${name}(${text}${rest})`),
      type: resultType,
    });
    const unit = dice.chance(0.6) ? optional('unit', `, ${dice.pick(UNITS)}`) : '';
    const period = `, ${dice.between(2, 4)}`;
    const hold = `, ${dice.between(-1, 3)}`;
    const tuning = (warmUps: readonly string[]): string =>
      period + dice.pick(['', hold, ...warmUps.map((warmUp) => `${hold}, '${warmUp}'`)]);
    return dice.weighted<Projection>(
      [5, () => call(dice.pick(['derivative', 'non_negative_derivative']), unit, 'float')],
      [4, () => call(dice.pick(['difference', 'non_negative_difference']), '', type)],
      [1.5, () => call('elapsed', unit, 'integer')],
      [2, () => call('moving_average', period, 'float')],
      [2, () => call('cumulative_sum', '', type)],
      [2.5, () => call(dice.pick(AVERAGES), tuning(['exponential', 'simple']), 'float')],
      [1, () => call(dice.pick(KAUFMANS), tuning([]), 'float')],
      [0.7, () => call('chande_momentum_oscillator', tuning(['none', 'exponential', 'simple']), 'float')],
    );
  }

  /** Over an exact aggregate, because the fit magnifies the last digit of its input. */
  private forecast(): Projection {
    const { dice } = this;
    const name = dice.pick(['holt_winters', 'holt_winters_with_fit']);
    const input = `${dice.pick(['max', 'first', 'count'])}(${identifier(dice, this.numeric().name)})`;
    return {
      text: feature(name, `${name}(${input}, ${dice.between(1, 4)}, ${dice.pick([0, 0, 2, 3])})`),
      type: 'float',
    };
  }

  /** Arithmetic or a maths function over operands from `operand`. */
  private computed(operand: () => Projection, depth = 2): Projection {
    const { dice } = this;
    const left = depth > 1 && dice.chance(0.25) ? this.computed(operand, depth - 1) : operand();
    const wrap = (name: string, text: Phrase, type = left.type, ...others: Phrase[]): Projection => ({
      text: feature(name, text, left.text, ...others),
      type,
    });
    const call = (name: string, rest: Phrase = ''): Projection =>
      wrap(name, phrase`${name}(${left.text}${rest})`, 'float');
    const operator = dice.pick(['+', '-', '*', '/', '%']);
    const both = (name: string, sign: string, right: Phrase): Projection =>
      wrap(name, phrase`(${left.text} ${sign} ${right})`, left.type, right);
    return dice.weighted<Projection>(
      [5, () => wrap('arithmetic', phrase`${left.text} ${operator} ${numberLiteral(dice)}`)],
      [1.5, () => wrap('arithmetic', phrase`${numberLiteral(dice)} ${operator} ${left.text}`)],
      [5, () => both('arithmetic-pair', operator, operand().text)],
      [1, () => wrap('bitwise', phrase`${left.text} ${dice.pick(['&', '|', '^'])} ${dice.between(0, 12)}`)],
      [0.7, () => both('bitwise-pair', dice.pick(['&', '|', '^']), operand().text)],
      [0.7, () => wrap('negation', phrase`-(${left.text})`)],
      [2.5, () => call(dice.pick(EXACT_MATH))],
      [2.5, () => call(dice.pick(INEXACT_MATH))],
      [1, () => call(dice.pick(['pow', 'log', 'atan2']), `, ${dice.pick([2, 3, 0.5])}`)],
    );
  }

  private carried(): Projection {
    const { dice } = this;
    const { text, type } = dice.weighted<Projection>(
      [4, () => this.reference(dice.pick(this.schema.fields))],
      [4, () => this.tag()],
      [1, () => ({ text: feature('wildcard', '*') })],
      [1, () => this.computed(() => this.reference(this.numeric()), 1)],
    );
    return { text: feature('carried', text), type };
  }

  private reference(field: FieldModel, mayCast = true): Projection {
    const name = identifier(this.dice, field.name);
    if (!mayCast || this.dice.chance(0.92)) return { text: name, type: field.type };
    const cast = this.dice.pick(['field', 'field', 'float', 'integer', field.type, 'string', 'boolean'] as const);
    return { text: feature('cast', `${name}::${cast}`, name), type: cast === 'field' ? field.type : cast };
  }

  private tag(): Projection {
    const key = this.schema.tags.length > 0 ? this.dice.pick(this.schema.tags).key : 'absent';
    const cast = this.dice.chance(0.2) ? '::tag' : '';
    return { text: feature('tag-column', identifier(this.dice, key) + cast), type: 'string' };
  }

  private numeric(): FieldModel {
    return this.preferring(isNumeric);
  }

  private unique(): FieldModel {
    return this.preferring((field) => field.unique === true);
  }

  private preferring(test: (field: FieldModel) => boolean): FieldModel {
    const preferred = this.schema.fields.filter(test);
    return this.dice.pick(preferred.length > 0 ? preferred : this.schema.fields);
  }

  private percent(): number {
    return this.dice.pick([0, 1, 25, 50, 50, 75, 90, 99.9, 100]);
  }
}
