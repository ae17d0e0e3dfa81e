import type { NodeId } from '../../../shared/ids.ts';
import type { Version } from '../../../shared/version.ts';
import type { Mask, Source } from './source.ts';

export interface Layer {
  readonly source: Source;
  readonly masks: readonly Mask[];
  /** Added to the source's version ordinals, to number the versions of all layers in one sequence. */
  readonly versionBase: number;
}

/** `sources` go from oldest to newest, which settles ties between equal versions. Only the last may still grow. */
export function stackLayers(sources: readonly Pick<Layer, 'source' | 'masks'>[]): Layer[] {
  let versions = 0;
  return sources.map(({ source, masks }) => {
    const versionBase = versions;
    versions += source.versions.size;
    return { source, masks, versionBase };
  });
}

/** The version that a merged row names. */
export function versionAt(layers: readonly Layer[], ordinal: number): Version {
  let index = layers.length - 1;
  while (layers[index].versionBase > ordinal) index--;
  const { source, versionBase } = layers[index];
  const own = ordinal - versionBase;
  return { micros: source.versions.micros(own), node: source.versions.node(own) as NodeId };
}
