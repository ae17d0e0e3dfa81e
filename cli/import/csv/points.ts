import type { Tag } from '../../../shared/series/key.ts';
import { spellFieldName, spellSeries, spellValue } from '../../../shared/series/spelling.ts';
import type { FieldType } from '../../../shared/values.ts';
import type { DecimalMark } from '../flags.ts';
import { isMissing, readNumber, wholeOf } from './numbers.ts';
import type { ColumnPlan } from './plan.ts';
import type { Row } from './rows.ts';

const MAX_QUOTED_CHARACTERS = 60;
const TYPE_NAMES = {
  float: 'a number',
  integer: 'a 64-bit integer',
  unsigned: 'an unsigned integer',
  boolean: 'true or false',
  string: 'text',
};

export interface RowPoint {
  readonly key: string;
  /** Each as `name=value`. None if the row has no values. */
  readonly fields: readonly string[];
}

/** The point, or why the row is rejected. */
export function pointOf(row: Row, plans: ReadonlyMap<string, ColumnPlan> | undefined): RowPoint | string {
  const tags: Tag[] = [...row.tags];
  const fields: string[] = [];
  for (const { column, text } of row.cells) {
    const plan = plans?.get(column);
    if (text === '' || plan === undefined || plan.role === 'skip') continue;
    if (plan.role === 'tag') tags.push({ key: column, value: text });
    else {
      const value = spellCell(text, plan.role, plan.mark);
      if (value !== undefined) fields.push(`${spellFieldName(column)}=${value}`);
      else if (!isMissing(text)) {
        return `"${text.slice(0, MAX_QUOTED_CHARACTERS)}" in the column "${column}" is not ${TYPE_NAMES[plan.role]}`;
      }
    }
  }
  const key = spellSeries({ measurement: row.measurement, tags });
  return key === undefined
    ? 'its measurement or a tag is empty, has a line break or ends in a backslash'
    : { key, fields };
}

function spellCell(text: string, type: FieldType, mark: DecimalMark): string | undefined {
  if (type === 'string') return spellValue(type, text);
  if (type === 'boolean') {
    const isTrue = /^(true|t|yes|y|on|1)$/i.test(text);
    return isTrue || /^(false|f|no|n|off|0)$/i.test(text) ? spellValue(type, isTrue) : undefined;
  }
  const number = readNumber(text, mark);
  if (number === undefined) return undefined;
  if (type === 'float') return spellValue(type, Number(number));
  const whole = wholeOf(number);
  if (whole === undefined) return undefined;
  return (type === 'integer' ? BigInt.asIntN : BigInt.asUintN)(64, whole) === whole
    ? spellValue(type, whole)
    : undefined;
}
