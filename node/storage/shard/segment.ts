import type { Tombstone } from '../../../shared/tombstone.ts';
import { compareVersions } from '../../../shared/version.ts';
import type { Extent, Mask, Source } from '../merge/source.ts';

/** A source as part of a shard: with the deletes that it has not had yet, and kept alive by whoever reads it. */
export class Segment<S extends Source = Source> {
  masks: readonly Mask[] = [];
  /** The shard's own pin, and one for each reader. */
  private pins = 1;

  constructor(
    readonly source: S,
    private readonly purgedThrough: number,
    private readonly dispose: () => void,
  ) {}

  pin(): void {
    this.pins++;
  }

  unpin(): void {
    if (--this.pins === 0) this.dispose();
  }

  /** `selected` gives the series that the tombstone selects. */
  hide(tombstone: Tombstone, selected: () => Uint32Array): void {
    if (!mayHide(tombstone, this.source.extent, this.purgedThrough)) return;
    const series = selected();
    if (!series.some((id) => this.source.has(id))) return;
    this.masks = [...this.masks, { version: tombstone.version, range: tombstone.range, series }];
  }
}

export function mayHide({ id, range, version }: Tombstone, extent: Extent | undefined, purgedThrough: number): boolean {
  if (extent === undefined || id <= purgedThrough) return false;
  return (
    range.start <= extent.lastTime && extent.firstTime < range.end && compareVersions(extent.lowestVersion, version) < 0
  );
}
