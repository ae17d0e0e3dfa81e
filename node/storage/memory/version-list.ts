import { withCapacity } from '../../../shared/bytes/view.ts';
import type { VersionTable } from '../merge/source.ts';

export interface VersionArrays {
  readonly micros: Float64Array;
  readonly nodes: Uint32Array;
}

/** A version table in memory. */
export class VersionList implements VersionTable {
  size: number;
  private allMicros: Float64Array;
  private allNodes: Uint32Array;

  constructor({ micros, nodes }: VersionArrays = { micros: new Float64Array(), nodes: new Uint32Array() }) {
    this.size = micros.length;
    this.allMicros = micros;
    this.allNodes = nodes;
  }

  add(micros: number, node: number): void {
    this.allMicros = withCapacity(this.allMicros, this.size + 1);
    this.allNodes = withCapacity(this.allNodes, this.size + 1);
    this.allMicros[this.size] = micros;
    this.allNodes[this.size++] = node;
  }

  micros(ordinal: number): number {
    return this.allMicros[ordinal];
  }

  node(ordinal: number): number {
    return this.allNodes[ordinal];
  }

  arrays(): VersionArrays {
    return { micros: this.allMicros.subarray(0, this.size), nodes: this.allNodes.subarray(0, this.size) };
  }
}
