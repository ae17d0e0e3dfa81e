/** Decides what each column becomes: by the flags, else by the file, else by the target, else by its cells. */
import { spellFieldName } from '../../../shared/series/spelling.ts';
import { counted } from '../../export/progress.ts';
import type { ColumnRole, CsvFlags, DecimalMark } from '../flags.ts';
import type { ColumnSurvey } from './column-survey.ts';
import type { Layout } from './layout.ts';

export interface ColumnPlan {
  readonly role: ColumnRole;
  readonly mark: DecimalMark;
  /** Why, where that is not plain from the cells. */
  readonly reason?: string;
}

export interface MeasurementSurvey {
  readonly columns: Map<string, ColumnSurvey>;
  /** Whether the file says which its tags are. */
  marksTags: boolean;
}

const NUMBER_ROLES: readonly ColumnRole[] = ['float', 'integer', 'unsigned'];

/** The roles that the flags give. */
export function givenRoles({ tags = '', column = new Map() }: CsvFlags): Map<string, ColumnRole> {
  const names = tags.split(',').map((name) => name.trim());
  return new Map([...names.filter(Boolean).map((name) => [name, 'tag'] as const), ...column]);
}

/** `known` is what the target already stores under each name. */
export function planColumns(
  { columns, marksTags }: MeasurementSurvey,
  known: ReadonlyMap<string, ColumnRole>,
  layout: Layout,
  flags: CsvFlags,
): Map<string, ColumnPlan> {
  const isExact = layout.kind !== 'plain';
  const given = givenRoles(flags);
  const surveys = [...columns.values()];
  const marks = new Set(surveys.flatMap((column) => (column.kind(isExact) === 'number' && column.mark) || []));
  const guessesTags = !marksTags && flags.tags === undefined;

  const plan = (column: ColumnSurvey, mayBeTag: boolean): ColumnPlan => {
    const kind = column.kind(isExact);
    const shown = flags.decimal ?? (isExact ? '.' : (column.mark ?? (marks.size === 1 ? [...marks][0] : undefined)));
    const mark = shown ?? '.';
    const stated = given.get(column.name) ?? column.declared;
    const stored =
      stated === undefined && (flags.tags === undefined || known.get(column.name) !== 'tag')
        ? known.get(column.name)
        : undefined;
    if (stated === undefined && (column.name === '' || kind === 'empty')) {
      return { role: 'skip', mark, reason: kind === 'empty' ? 'no values' : 'no name' };
    }
    const guesses = {
      empty: 'skip',
      number: flags.floats ? 'float' : column.numberType(mark),
      boolean: 'boolean',
      text: mayBeTag && column.suitsTag ? 'tag' : 'string',
    } as const;
    const role = stated ?? stored ?? guesses[kind];
    if (shown === undefined && NUMBER_ROLES.includes(role)) checkUnambiguous(column, layout);
    if (role !== 'skip') checkName(column.name, role);
    const hasGaps = role !== 'tag' && role !== 'string' && role !== 'skip' && column.missingCount > 0;
    const reasons = [
      stored && 'as in the database',
      hasGaps && `leaving out ${counted(column.missingCount, 'cell')} such as NaN or n/a`,
    ];
    return { role, mark, reason: reasons.filter(Boolean).join('; ') };
  };

  for (const mayBeTag of [guessesTags, false]) {
    const plans = new Map(surveys.map((column) => [column.name, plan(column, mayBeTag)]));
    if ([...plans.values()].some(({ role }) => role !== 'tag' && role !== 'skip')) return plans;
  }
  throw new Error('no column is left for a field, and a point needs one');
}

/** `1.234` is taken at its word, except between semicolons, where the decimal mark is usually a comma. */
function checkUnambiguous({ name, ambiguity }: ColumnSurvey, { delimiter }: Layout): void {
  if (ambiguity === undefined || (ambiguity.text.includes('.') && delimiter !== ';')) return;
  throw new Error(
    `line ${ambiguity.line}: "${ambiguity.text}" in the column "${name}" may have decimals or thousands: give --decimal . or --decimal ,`,
  );
}

function checkName(name: string, role: ColumnRole): void {
  if (name !== 'time' && (role === 'tag' || spellFieldName(name) !== undefined)) return;
  throw new Error(
    `no tag or field can be named ${JSON.stringify(name)}: rename the column, or give --column "${name}=skip"`,
  );
}
