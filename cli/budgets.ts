import { nodeSettings } from '../node/settings.ts';
import type { SettingsShape } from '../shared/config/fields.ts';
import type { Assignment } from '../shared/config/schema.ts';

/** The memory that the documented defaults suit. */
const AMPLE_MEMORY_BYTES = 4 * 2 ** 30;
const MIB = 2 ** 20;

type Settings = typeof nodeSettings;
type Budget = { [Section in keyof Settings]: [Section, keyof Settings[Section] & string, number] }[keyof Settings];

/** The settings that bound memory, each with the step to which it is rounded up, so that none becomes 0, or no limit. */
const BUDGETS: readonly Budget[] = [
  ['http', 'max-buffered-body-size', MIB],
  ['data', 'cache-max-memory-size', MIB],
  ['data', 'cache-snapshot-memory-size', MIB],
  ['data', 'block-cache-size', MIB],
  ['data', 'index-cache-size', MIB],
  // The index of a shard that is being written to cannot be closed, so only this bounds it.
  ['data', 'max-series-per-database', 1000],
  ['cluster', 'max-select-memory', MIB],
  ['subscriber', 'total-buffer-bytes', MIB],
];

/** With less than ample memory, the defaults of the budgets shrink in proportion. */
export function budgetAssignments(memoryBytes: number): Assignment[] {
  const share = memoryBytes / AMPLE_MEMORY_BYTES;
  if (share >= 1) return [];
  return BUDGETS.map(([section, key, step]) => {
    const shape: SettingsShape = nodeSettings[section];
    const ample = Number(shape[key].parse(undefined));
    return { source: 'the memory limit', section, key, value: Math.ceil((ample * share) / step) * step };
  });
}
