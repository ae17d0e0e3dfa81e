/** Answers a `SeriesFilter` from the index. */
import { compileRegex } from '../../../shared/regex.ts';
import { compileFilter, MEASUREMENT_KEY, type SeriesFilter } from '../../../shared/series/filter.ts';
import { ABSENT } from './intern-table.ts';
import type { Measurement, SeriesIndex } from './series-index.ts';
import { intersect, NO_IDS, subtract, unite } from './sets.ts';

/** `ids`, or all of a measurement's other series: so a negation never lists a large measurement just to subtract it. */
interface Selection {
  readonly ids: Uint32Array;
  readonly isInverted: boolean;
}

/** Ascending, dead series included. */
export function selectSeries(index: SeriesIndex, measurement: Measurement, filter: SeriesFilter): Uint32Array {
  const { ids, isInverted } = select(index, measurement, filter);
  return isInverted ? subtract(index.seriesOf(measurement), ids) : ids;
}

/** As `selectSeries`, over all measurements. */
export function selectEverywhere(index: SeriesIndex, filter: SeriesFilter): Uint32Array {
  return unite([...index.measurements.values()].map((measurement) => selectSeries(index, measurement, filter)));
}

function select(index: SeriesIndex, measurement: Measurement, filter: SeriesFilter): Selection {
  switch (filter.kind) {
    case 'and':
      return allOf(filter.parts.map((part) => select(index, measurement, part)));
    case 'or':
      return invert(allOf(filter.parts.map((part) => invert(select(index, measurement, part)))));
    case 'oneOf':
      return invertIf(filter.negated, selectValues(index, measurement, filter.key, filter.values));
    case 'matches': {
      const regex = compileRegex(filter.pattern);
      const matching = selectWhere(index, measurement, filter.key, (value) => regex.test(value));
      return invertIf(filter.negated, matching);
    }
    case 'sameAs': {
      const test = compileFilter(filter);
      return { ids: index.seriesOf(measurement).filter((series) => test(index.nameOf(series))), isInverted: false };
    }
  }
}

function selectValues(index: SeriesIndex, measurement: Measurement, key: string, values: readonly string[]): Selection {
  if (key === MEASUREMENT_KEY) return { ids: NO_IDS, isInverted: values.includes(measurement.name) };
  const tags = new Set(values.map((value) => index.findTag(measurement, key, value)));
  tags.delete(ABSENT);
  if (!values.includes('')) return { ids: index.seriesWithTags([...tags]), isInverted: false };
  const others = index.tagsOf(measurement, key).filter((tag) => !tags.has(tag));
  return { ids: index.seriesWithTags(others), isInverted: true };
}

function selectWhere(
  index: SeriesIndex,
  measurement: Measurement,
  key: string,
  test: (value: string) => boolean,
): Selection {
  if (key === MEASUREMENT_KEY) return { ids: NO_IDS, isInverted: test(measurement.name) };
  // A series without the tag is in no list, so if it matches, the lists name those that do not.
  const isInverted = test('');
  const tags = index.tagsOf(measurement, key).filter((tag) => test(index.tagValue(tag)) !== isInverted);
  return { ids: index.seriesWithTags(tags), isInverted };
}

function allOf(parts: readonly Selection[]): Selection {
  const excluded = unite(parts.filter((part) => part.isInverted).map((part) => part.ids));
  const required = parts.filter((part) => !part.isInverted).map((part) => part.ids);
  if (required.length === 0) return { ids: excluded, isInverted: true };
  return { ids: subtract(required.reduce(intersect), excluded), isInverted: false };
}

function invert({ ids, isInverted }: Selection): Selection {
  return { ids, isInverted: !isInverted };
}

function invertIf(condition: boolean, selection: Selection): Selection {
  return condition ? invert(selection) : selection;
}
