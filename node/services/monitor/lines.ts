import { escapeTag } from '../../../shared/series/key.ts';
import { perTags, type Statistic, type StatisticTags } from '../../../shared/stats/registry.ts';

export type LineFormatter = (statistic: Statistic, timeMs: number) => string;

/**
 * Returns the function that spells a statistic as a line of line protocol, with `commonTags` added. Every value is
 * an integer, so that a field's type never depends on its first value.
 */
export function lineFormatter(commonTags: StatisticTags): LineFormatter {
  const tagsOf = perTags((tags) => formatTags({ ...tags, ...commonTags }));
  return ({ name, tags, values }, timeMs) => {
    let fields = '';
    for (const field in values) {
      if (Number.isFinite(values[field]))
        fields += `${fields === '' ? ' ' : ','}${field}=${Math.round(values[field])}i`;
    }
    return fields === '' ? '' : `${name}${tagsOf(tags)}${fields} ${timeMs}\n`;
  };
}

function formatTags(tags: StatisticTags): string {
  return Object.keys(tags)
    .filter((key) => tags[key] !== '')
    .sort()
    .map((key) => `,${key}=${escapeTag(spellable(tags[key]))}`)
    .join('');
}

/** Line protocol has no way to spell a line break in a tag, or a backslash before a separator. */
function spellable(value: string): string {
  return value.replace(/[\r\n]|\\(?=[, =]|$)/g, '_');
}
