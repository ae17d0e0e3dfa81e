import type { NodeId } from './ids.ts';

/** When a write was received, by the hybrid clock. For one series, field and time, the highest version wins. */
export interface Version {
  readonly micros: number;
  /** The receiving node, which breaks ties. */
  readonly node: NodeId;
}

export function compareVersions(a: Version, b: Version): number {
  return a.micros - b.micros || a.node - b.node;
}

/** `version` itself, unless `other` is higher. */
export function higherVersion(other: Version | undefined, version: Version): Version {
  return other !== undefined && compareVersions(other, version) > 0 ? other : version;
}
