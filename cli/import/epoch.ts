import { PRECISION_NS, type Precision } from '../../node/ingest/precision.ts';

const YEAR_1980_NS = 3.15e17;
const YEAR_2262_NS = 9.22e18;

/** The unit in which `count` since 1970 is a time after 1980. At most one is. */
export function epochUnitOf(count: number): Precision | undefined {
  return (['s', 'ms', 'u', 'ns'] as const).find((unit) => {
    const time = count * Number(PRECISION_NS[unit]);
    return time >= YEAR_1980_NS && time <= YEAR_2262_NS;
  });
}
