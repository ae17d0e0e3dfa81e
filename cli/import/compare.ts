import type { Client } from '../../client/client.ts';
import { MILLISECOND, MINUTE } from '../../shared/time/duration.ts';
import { ALL_TIME, intersect, isEmptyRange } from '../../shared/time/range.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import type { Place } from '../export/catalog.ts';
import { rangeOf } from '../export/flags.ts';
import { counted } from '../export/progress.ts';
import { countValues, describeSlice, type Slice, type Source } from '../export/source.ts';
import type { Job, Target } from './job.ts';

/**
 * Has both servers count each field in each shard group, and returns whether the target lacks nothing. It may have more,
 * as it does once clients write to it.
 */
export async function compareCounts(
  source: Source,
  sourceClient: Client,
  places: readonly Place[],
  target: Target,
  { flags, progress, print }: Job,
): Promise<boolean> {
  let hasAll = true;
  for (const place of places) {
    const database = flags.into ?? place.database;
    const policy = (await target.definitions.find(database))?.policies.find(({ name }) => name === place.policy);
    const totals = { source: 0n, target: 0n, missing: 0n };
    progress.begin(`the comparison of ${place.database}.${place.policy}`);
    for await (const whole of source.slices(place, rangeOf(flags))) {
      progress.share += whole.share;
      progress.advance(0);
      const slice = unexpired(whole, policy?.durationNs ?? 0n);
      if (isEmptyRange(slice.range)) continue;
      const [there, here] = await Promise.all([
        countValues(sourceClient, slice),
        countValues(target.client, { ...slice, database }),
      ]);
      for (const [index, field] of [...slice.measurement.fields.keys()].entries()) {
        totals.source += there[index];
        totals.target += here[index];
        if (here[index] >= there[index]) continue;
        totals.missing += there[index] - here[index];
        const since = formatRfc3339(slice.range.start);
        progress.notify(
          `${describeSlice(slice)}: "${field}" has ${here[index]} of ${there[index]} values from ${since}`,
        );
      }
    }
    const verdict =
      totals.missing > 0n ? `${totals.missing} MISSING` : totals.target > totals.source ? 'none missing' : 'equal';
    const here = totals.target.toLocaleString('en-US');
    print(
      `${place.database}.${place.policy}: ${counted(totals.source, 'value')} in the source, ${here} in the target: ${verdict}`,
    );
    hasAll &&= totals.missing === 0n;
  }
  return hasAll;
}

/** The source keeps expired points until their whole shard group goes, and the target refuses them. Clocks differ a little. */
function unexpired(slice: Slice, durationNs: bigint): Slice {
  if (durationNs === 0n) return slice;
  const start = BigInt(Date.now()) * MILLISECOND - durationNs + MINUTE;
  return { ...slice, range: intersect(slice.range, { start, end: ALL_TIME.end }) };
}
