import { CPU, type Dataset, type FieldModel, GRID, MEM, MIXED, ODD, type Schema, SECOND_POLICY } from './dataset.ts';
import type { Dice } from './dice.ts';
import { generateInvalidSelect } from './invalid.ts';
import { feature, list, optional, type Phrase, phrase } from './phrase.ts';
import { type Projection, Projections } from './projections.ts';
import { condition, identifier, timeBounds, whereClause } from './terms.ts';

/** A source, or a whole SELECT, and what can be read from it. */
interface Relation {
  readonly text: Phrase;
  readonly schema: Schema;
}

type Shape = 'raw' | 'aggregate' | 'selector' | 'distinct' | 'transformation';

const MAX_SUBQUERY_DEPTH = 2;

export function generateSelect(dice: Dice, dataset: Dataset): Phrase {
  const select = (into?: Phrase): Phrase => new SelectMaker(dice, dataset, 0).make(into).text;
  return dice.weighted<Phrase>(
    [90, select],
    [6, () => generateInvalidSelect(dice, select())],
    [1.5, () => feature('statements', list([select(), select()], '; '))],
    [1, () => commented(select())],
    [1.5, () => intoScratchDatabase(dice, dataset, select)],
  );
}

function commented(statement: Phrase): Phrase {
  return feature('comment', phrase`/* before; */ ${statement} -- after`, statement);
}

/** Reads back what INTO wrote, and leaves nothing behind. */
function intoScratchDatabase(dice: Dice, dataset: Dataset, select: (into: Phrase) => Phrase): Phrase {
  const scratch = `${dataset.database}_into`;
  const target = dice.pick([`${scratch}..copy`, `${scratch}.autogen.copy`, `${scratch}.autogen.:MEASUREMENT`]);
  const reset = `DROP DATABASE ${scratch}; CREATE DATABASE ${scratch}`;
  const check = `SELECT * FROM ${scratch}.autogen././ GROUP BY *; SHOW FIELD KEYS ON ${scratch}`;
  return feature('into', phrase`${reset}; ${select(` INTO ${target}`)}; ${check}`);
}

class SelectMaker {
  constructor(
    private readonly dice: Dice,
    private readonly dataset: Dataset,
    private readonly depth: number,
  ) {}

  /** `descending` is the direction of the enclosing statement, which a subquery must share. */
  make(into: Phrase = '', descending = this.dice.chance(0.15)): Relation {
    const { dice } = this;
    const source = this.source(descending);
    const grouping = this.tagGrouping(source.schema, into !== '');
    const ordered = !source.schema.tied || grouping.isComplete;
    const shape = this.shape(ordered);
    const windowed = shape !== 'raw' && dice.chance(0.55);
    const columns = this.name(project(new Projections(dice, source.schema, ordered), shape, windowed));
    const hasRowPerPoint = shape === 'raw' || shape === 'selector';
    const parts = [
      phrase`SELECT ${columns.text}${into} FROM ${source.text}`,
      this.whereAndGroup(source.schema, grouping, windowed),
      descending ? this.order() : '',
      ordered || !hasRowPerPoint ? this.rowLimits() : '',
      grouping.text !== undefined && dice.chance(0.15) ? this.seriesLimits() : '',
      this.depth === 0 && dice.chance(0.15) ? optional('tz', ` tz('${dice.pick(this.dataset.era.zones)}')`) : '',
    ];
    const tied = source.schema.tied || (shape !== 'raw' && grouping.text !== undefined) || shape === 'distinct';
    const isTopInWindows = shape === 'selector' && windowed;
    return {
      text: feature(ordered ? shape : 'ties', { parts }),
      schema: { fields: columns.fields, tags: grouping.tags, tied: tied || isTopInWindows },
    };
  }

  private shape(ordered: boolean): Shape {
    return this.dice.weighted<Shape>(
      [25, () => 'raw'],
      [36, () => 'aggregate'],
      [14, () => 'selector'],
      [ordered ? 3 : 0, () => 'distinct'],
      [ordered ? 22 : 0, () => 'transformation'],
    );
  }

  private source(descending: boolean): Relation {
    const { dice, dataset } = this;
    const both: Schema = { fields: [...CPU.fields, ...MEM.fields], tags: [...CPU.tags, MEM.tags[1]], tied: false };
    const named = (name: string, text: string, schema: Schema): Relation => ({
      text: feature(name, text, 'cpu'),
      schema,
    });
    const qualified = [`autogen.cpu`, `"${dataset.database}"."autogen"."cpu"`, `${dataset.database}..cpu`];
    return dice.weighted<Relation>(
      [40, () => ({ text: identifier(dice, CPU.name), schema: CPU })],
      [8, () => named('tag-and-field', MEM.name, MEM)],
      [6, () => named('mixed-types', MIXED.name, MIXED)],
      [8, () => ({ text: feature('grid', GRID.name), schema: GRID })],
      [3, () => named('odd-names', identifier(dice, ODD.name), ODD)],
      [3, () => named('qualified', dice.pick([...qualified, `${SECOND_POLICY}.cpu`]), CPU)],
      [4, () => named('sources', dice.pick(['cpu, mem', 'mem, cpu', 'cpu, absent']), both)],
      [1, () => named('policies', `cpu, ${SECOND_POLICY}.cpu`, CPU)],
      [3, () => named('source-regex', dice.pick(['/^(cpu|mem)$/', '/^[cm]/', 'autogen./p/', '/nothing/']), both)],
      [this.depth < MAX_SUBQUERY_DEPTH ? 15 : 0, () => this.subquery(descending)],
    );
  }

  private subquery(descending: boolean): Relation {
    const { text, schema } = new SelectMaker(this.dice, this.dataset, this.depth + 1).make('', descending);
    return { text: feature('subquery', phrase`(${text})`), schema };
  }

  /** Adds aliases. A subquery names every column, so that the enclosing statement knows what to ask for. */
  private name(projections: readonly Projection[]): { text: Phrase; fields: FieldModel[] } {
    const fields: FieldModel[] = [];
    const texts = projections.map(({ text, type }, index) => {
      if (type === undefined || (this.depth === 0 && this.dice.chance(0.85))) return text;
      const name = this.depth === 0 ? this.dice.pick(['x', 'f', '"my column"']) : 'xyz'[index];
      fields.push({ name, type });
      return this.depth === 0 ? phrase`${text}${optional('alias', ` AS ${name}`)}` : phrase`${text} AS ${name}`;
    });
    return { text: list(texts), fields: fields.length > 0 ? fields : [{ name: 'f', type: 'float' }] };
  }

  /** INTO keeps tied series apart, since which of two points at one time it would keep is undefined. */
  private tagGrouping(schema: Schema, writes: boolean): Grouping {
    const { dice } = this;
    const everything = (text: string): Grouping => ({
      text: feature('group-all', text),
      tags: schema.tags,
      isComplete: schema === GRID,
    });
    if (writes && schema.tied) return everything('*');
    const some = dice.shuffled(schema.tags).slice(0, dice.between(1, 2));
    const keys = [...some.map((tag) => identifier(dice, tag.key)), ...(dice.chance(0.07) ? ['absent'] : [])];
    return dice.weighted<Grouping>(
      [10, () => ({ text: undefined, tags: [], isComplete: false })],
      [keys.length > 0 ? 6 : 0, () => ({ text: feature('group-tag', list(keys)), tags: some, isComplete: false })],
      [3, () => everything('*')],
      [0.7, () => ({ text: feature('group-regex', dice.pick(['/^h/', '/o/', '/zz/'])), tags: [], isComplete: false })],
    );
  }

  private whereAndGroup(schema: Schema, grouping: Grouping, windowed: boolean): Phrase {
    const { dice, dataset } = this;
    const filters = dice.chance(0.35) ? [condition(dice, schema)] : [];
    if (!windowed) {
      const where = whereClause([], dice.shuffled([...timeBounds(dice, dataset.era, false), ...filters]));
      if (grouping.text === undefined) return where;
      const group = phrase` GROUP BY ${grouping.text}`;
      return phrase`${where}${grouping.isComplete ? group : optional('group', group)}`;
    }
    // Without an upper bound the windows run until now, so only those with points are asked for.
    const isClosed = dice.chance(0.93);
    const where = whereClause(isClosed ? timeBounds(dice, dataset.era, true) : [], filters);
    const tags = grouping.text === undefined ? '' : phrase`, ${grouping.text}`;
    const fill = isClosed ? this.fill() : feature('unbounded', ' fill(none)');
    return phrase`${where} GROUP BY ${this.window()}${grouping.isComplete || tags === '' ? tags : optional('group', tags)}${fill}`;
  }

  private window(): Phrase {
    const { dice } = this;
    const offset = dice.pick(['5m', '-7m', '1h', '30s', '25h']);
    const shift = dice.chance(0.15) ? optional('window-offset', `, ${offset}`) : '';
    return feature('window', phrase`time(${dice.pick(this.dataset.era.intervals)}${shift})`);
  }

  private fill(): Phrase {
    const { dice } = this;
    if (dice.chance(0.35)) return '';
    const kind = dice.pick(['null', 'none', 'previous', 'linear', 'number']);
    return optional(`fill-${kind}`, ` fill(${kind === 'number' ? dice.pick([0, -1, 7, 2.5]) : kind})`);
  }

  private order(): Phrase {
    return this.depth === 0 || this.dice.chance(0.7) ? optional('descending', ' ORDER BY time DESC') : '';
  }

  private rowLimits(): Phrase {
    const { dice } = this;
    if (dice.chance(0.78)) return '';
    const limit = dice.chance(0.93) ? optional('limit', ` LIMIT ${dice.between(0, 6)}`) : '';
    return phrase`${limit}${dice.chance(0.35) ? optional('offset', ` OFFSET ${dice.between(0, 4)}`) : ''}`;
  }

  private seriesLimits(): Phrase {
    const { dice } = this;
    const limit = dice.chance(0.9) ? optional('slimit', ` SLIMIT ${dice.between(1, 3)}`) : '';
    return phrase`${limit}${dice.chance(0.4) ? optional('soffset', ` SOFFSET ${dice.between(0, 2)}`) : ''}`;
  }
}

interface Grouping {
  readonly text: Phrase | undefined;
  readonly tags: Schema['tags'];
  /** Each group is one stored series, so its points cannot share a time. */
  readonly isComplete: boolean;
}

function project(projections: Projections, shape: Shape, windowed: boolean): Projection[] {
  if (shape === 'raw') return projections.raw();
  if (shape === 'aggregate') return projections.aggregates();
  if (shape === 'selector') return projections.selector();
  return shape === 'distinct' ? projections.distinct() : projections.transformations(windowed);
}
