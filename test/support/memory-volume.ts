import type { SeededRandom } from './seeded-random.ts';

/** What a crash does to changes that were not synced: a seeded mix, all lost, or none lost (only the process died). */
export type Loss = 'some' | 'all' | 'none';

type Change = { readonly position: number; readonly bytes: Uint8Array } | { readonly size: number };

class Contents {
  private buffer = new Uint8Array(0);
  size = 0;

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.size);
  }

  apply(change: Change): void {
    if ('size' in change) {
      this.resize(change.size);
    } else if (change.bytes.length > 0) {
      this.resize(Math.max(this.size, change.position + change.bytes.length));
      this.buffer.set(change.bytes, change.position);
    }
  }

  private resize(size: number): void {
    if (size > this.buffer.length) {
      const grown = new Uint8Array(Math.max(size, this.buffer.length * 2));
      grown.set(this.bytes);
      this.buffer = grown;
    }
    this.buffer.fill(0, size, this.size);
    this.size = size;
  }
}

export const UNLIMITED_BYTES = 2 ** 40;

export class FileNode {
  readonly current = new Contents();
  private readonly durable = new Contents();
  private unsynced: Change[] = [];

  change(change: Change): void {
    this.current.apply(change);
    this.unsynced.push(change);
  }

  sync(): void {
    for (const change of this.unsynced.splice(0)) this.durable.apply(change);
  }

  crash(loss: Loss, random: SeededRandom): void {
    if (this.unsynced.length === 0) return;
    this.unsynced = loss === 'all' ? [] : this.unsynced.flatMap((change) => remainsOf(change, random));
    this.sync();
    this.current.apply({ size: 0 });
    this.current.apply({ position: 0, bytes: this.durable.bytes });
  }
}

/** A write may be lost, kept, cut short, or cut short in a file that grew to its full length. */
function remainsOf(change: Change, random: SeededRandom): Change[] {
  const fate = random.pick(['lost', 'kept', 'cut', 'cut and grown']);
  if (fate === 'lost') return [];
  if (fate === 'kept' || 'size' in change) return [change];
  const kept = change.bytes.subarray(0, random.below(change.bytes.length));
  const bytes = new Uint8Array(fate === 'cut' ? kept.length : change.bytes.length);
  bytes.set(kept);
  return [{ position: change.position, bytes }];
}

export class DirectoryNode {
  current = new Map<string, VolumeNode>();
  readonly durable = new Map<string, VolumeNode>();
}

export type VolumeNode = FileNode | DirectoryNode;

export interface Place {
  readonly directory: DirectoryNode;
  readonly name: string;
}

/** A creation, removal or rename, which survives a crash whole or not at all. */
interface Move {
  readonly node: VolumeNode;
  readonly from?: Place;
  readonly to?: Place;
}

/** The storage under a `MemoryDisk`: what is visible now, and what would be left after a crash. */
export class MemoryVolume {
  readonly root = new DirectoryNode();
  capacityBytes = UNLIMITED_BYTES;
  private unsynced: Move[] = [];

  constructor(readonly random: SeededRandom) {}

  move(move: Move): void {
    applyMove(move, 'current');
    this.unsynced.push(move);
  }

  syncDirectory(directory: DirectoryNode): void {
    const touches = ({ from, to }: Move): boolean => from?.directory === directory || to?.directory === directory;
    // A rename takes with it the earlier moves of the same node, or its old name could come back.
    const lastMoves = new Map(this.unsynced.flatMap((move, index) => (touches(move) ? [[move.node, index]] : [])));
    const isDue = (move: Move, index: number): boolean => index <= (lastMoves.get(move.node) ?? -1);
    for (const move of this.unsynced.filter(isDue)) applyMove(move, 'durable');
    this.unsynced = this.unsynced.filter((move, index) => !isDue(move, index));
  }

  crash(loss: Loss): void {
    if (loss === 'none') return;
    const stuck = new Set<VolumeNode>();
    for (const move of this.unsynced.splice(0)) {
      if (loss === 'all' || stuck.has(move.node) || this.random.chance(0.5)) stuck.add(move.node);
      else applyMove(move, 'durable');
    }
    this.restore(this.root, loss);
  }

  usedBytes(node: VolumeNode = this.root): number {
    if (node instanceof FileNode) return node.current.size;
    return [...node.current.values()].reduce((sum, child) => sum + this.usedBytes(child), 0);
  }

  private restore(node: VolumeNode, loss: Loss): void {
    if (node instanceof FileNode) {
      node.crash(loss, this.random);
      return;
    }
    node.current = new Map(node.durable);
    for (const child of node.current.values()) this.restore(child, loss);
  }
}

function applyMove({ node, from, to }: Move, view: 'current' | 'durable'): void {
  if (from?.directory[view].get(from.name) === node) from.directory[view].delete(from.name);
  to?.directory[view].set(to.name, node);
}
