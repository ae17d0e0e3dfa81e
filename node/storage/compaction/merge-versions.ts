import { VersionList } from '../memory/version-list.ts';
import type { Layer } from '../merge/layers.ts';

export interface MergedVersions {
  /** Ascending, with no repeats. */
  readonly table: VersionList;
  /** From an ordinal among all layers to one in `table`. */
  readonly ordinals: Float64Array;
}

export function mergeVersions(layers: readonly Layer[]): MergedVersions {
  const all = new VersionList();
  for (const { versions } of layers.map((layer) => layer.source)) {
    for (let i = 0; i < versions.size; i++) all.add(versions.micros(i), versions.node(i));
  }
  const { micros, nodes } = all.arrays();
  const compare = (a: number, b: number): number => micros[a] - micros[b] || nodes[a] - nodes[b];
  // A plain array, whose sort makes use of the long ascending runs.
  const order = Array.from(micros, (_, index) => index).sort(compare);
  const table = new VersionList();
  const ordinals = new Float64Array(order.length);
  for (let i = 0; i < order.length; i++) {
    if (i === 0 || compare(order[i - 1], order[i]) !== 0) table.add(micros[order[i]], nodes[order[i]]);
    ordinals[order[i]] = table.size - 1;
  }
  return { table, ordinals };
}
