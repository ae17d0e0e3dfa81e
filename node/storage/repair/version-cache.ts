import { type Layer, versionAt } from '../merge/layers.ts';
import type { VersionTable } from '../merge/source.ts';

const CHUNK_BITS = 12;
const CHUNK_VERSIONS = 1 << CHUNK_BITS;
/** 64 KiB each. */
const MAX_CHUNKS = 1024;

/** The versions of some layers. A scan meets all of them for each series, which is more than files keep decoded. */
export class VersionCache implements VersionTable {
  /** Each holds pairs of microseconds and node. */
  private readonly chunks = new Map<number, Float64Array>();
  private latest: Float64Array = new Float64Array();
  private latestIndex = -1;

  constructor(private readonly layers: readonly Layer[]) {}

  get size(): number {
    const last = this.layers[this.layers.length - 1];
    return last.versionBase + last.source.versions.size;
  }

  micros(ordinal: number): number {
    return this.read(ordinal, 0);
  }

  node(ordinal: number): number {
    return this.read(ordinal, 1);
  }

  private read(ordinal: number, half: number): number {
    const index = ordinal >>> CHUNK_BITS;
    const at = 2 * (ordinal & (CHUNK_VERSIONS - 1)) + half;
    if (index !== this.latestIndex) this.latest = this.chunks.get(index) ?? this.load(index);
    // The last layer may have grown since its chunk was loaded.
    if (at >= this.latest.length) this.latest = this.load(index);
    this.latestIndex = index;
    return this.latest[at];
  }

  private load(index: number): Float64Array {
    const first = index * CHUNK_VERSIONS;
    const chunk = new Float64Array(2 * Math.min(CHUNK_VERSIONS, this.size - first));
    for (let at = 0; at < chunk.length; at += 2) {
      const { micros, node } = versionAt(this.layers, first + at / 2);
      chunk[at] = micros;
      chunk[at + 1] = node;
    }
    if (this.chunks.size >= MAX_CHUNKS) this.chunks.clear();
    this.chunks.set(index, chunk);
    return chunk;
  }
}
