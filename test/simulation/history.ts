/** What clients asked for and were told, and which stored values that allows: the promises of docs/consistency.md. */
import type { Consistency } from '../../node/replication/point-writer.ts';

/** Names one field of one point. */
export type CellKey = `${string} ${number} ${string}`;

export interface Cell {
  readonly host: string;
  readonly seconds: number;
  readonly field: string;
}

/** What a query or a replica holds. Each value is the id of the write that it came from. */
export type Contents = ReadonlyMap<CellKey, number>;

export function keyOf({ host, seconds, field }: Cell): CellKey {
  return `${host} ${seconds} ${field}`;
}

interface Operation {
  readonly id: number;
  /** The node that the client spoke to. */
  readonly node: string;
  readonly beganMs: number;
  /** Infinite until the client has an answer. */
  endedMs: number;
  isAcknowledged: boolean;
}

export interface Write extends Operation {
  readonly consistency: Consistency;
  readonly cells: readonly Cell[];
}

export interface Delete extends Operation {
  /** Undefined for every host. */
  readonly host: string | undefined;
  readonly fromSeconds: number;
  readonly toSeconds: number;
}

export interface Period {
  readonly beganMs: number;
  endedMs: number;
}

export interface Conditions {
  /** The owners of each shard. */
  readonly replicas: number;
  /** The furthest apart that two hybrid clocks can be. */
  readonly clockSpreadMs: number;
}

export class History {
  readonly writes: Write[] = [];
  readonly deletes: Delete[] = [];
  /** When anything was wrong, or had not been right for long enough. */
  readonly troubles: Period[] = [];
  /** When a disk was wiped. */
  readonly wipesMs: number[] = [];
  /** How many owners a shard may have had at one time or another. 0 is for owners that were given up unasked. */
  readonly ownerCounts = new Set<number>();
  private readonly cells = new Map<CellKey, { readonly cell: Cell; readonly writes: Write[] }>();
  private lastId = 0;

  constructor(
    private readonly conditions: Conditions,
    private readonly nowMs: () => number,
  ) {
    this.ownerCounts.add(conditions.replicas);
  }

  beginWrite(node: string, consistency: Consistency, cells: readonly Cell[]): Write {
    const write = { ...this.begin(node), consistency, cells };
    this.writes.push(write);
    for (const cell of cells) {
      const entry = this.cells.get(keyOf(cell)) ?? { cell, writes: [] };
      this.cells.set(keyOf(cell), entry);
      entry.writes.push(write);
    }
    return write;
  }

  beginDelete(node: string, scope: Pick<Delete, 'host' | 'fromSeconds' | 'toSeconds'>): Delete {
    const operation = { ...this.begin(node), ...scope };
    this.deletes.push(operation);
    return operation;
  }

  end(operation: Operation, isAcknowledged: boolean): void {
    operation.endedMs = this.nowMs();
    operation.isAcknowledged = isAcknowledged;
  }

  /**
   * How `contents` breaks a promise; empty if it keeps them all. It must reflect the acknowledged operations that
   * `isDue` accepts, for the cells that `isHeld` accepts.
   */
  violations(
    contents: Contents,
    isDue: (operation: Write | Delete) => boolean = () => true,
    isHeld: (cell: Cell) => boolean = () => true,
  ): string[] {
    const found = [...contents.keys()].filter((key) => !this.cells.has(key)).map((key) => `${key} was never written`);
    for (const [key, { cell, writes }] of this.cells) {
      const problem = isHeld(cell) ? this.problemWith(cell, writes, contents.get(key), isDue) : undefined;
      if (problem !== undefined) found.push(`${key}: ${problem}`);
    }
    return found;
  }

  private problemWith(
    cell: Cell,
    writes: readonly Write[],
    value: number | undefined,
    isDue: (operation: Write | Delete) => boolean,
  ): string | undefined {
    const deletes = this.deletes.filter((operation) => covers(operation, cell));
    const binding = writes.filter((write) => write.isAcknowledged && isDue(write) && this.outlivesWipes(write));
    if (value === undefined) {
      const lost = binding.find((write) => deletes.every((operation) => this.precedes(operation, write)));
      return lost && `acknowledged write ${lost.id} is lost`;
    }
    const shown = writes.find((write) => write.id === value);
    if (shown === undefined) return `the value ${value} was never written there`;
    const newer = binding.find((write) => this.precedes(shown, write));
    if (newer !== undefined) return `write ${shown.id} beat the later write ${newer.id}`;
    const hiding = deletes.find((later) => later.isAcknowledged && isDue(later) && this.precedes(shown, later));
    return hiding && `write ${shown.id} is back after delete ${hiding.id}`;
  }

  /** Whether `second` is promised to win over `first`. */
  private precedes(first: Write | Delete, second: Write | Delete): boolean {
    if (first.endedMs > second.beganMs) return false;
    // A delete that failed may not even have its version yet.
    if (!first.isAcknowledged && !('cells' in first)) return false;
    if (second.beganMs - first.endedMs > this.conditions.clockSpreadMs) return true;
    if (this.wipesMs.some((wipeMs) => first.beganMs <= wipeMs && wipeMs <= second.endedMs)) return false;
    if (!first.isAcknowledged) return false;
    if (first.node === second.node) return true;
    if ([...this.ownerCounts].every((owners) => copiesOf(first, owners) + copiesOf(second, owners) > owners))
      return true;
    return !this.troubles.some(({ beganMs, endedMs }) => beganMs <= second.endedMs && first.beganMs <= endedMs);
  }

  private outlivesWipes(write: Write): boolean {
    const wipes = this.wipesMs.filter((wipeMs) => wipeMs >= write.beganMs).length;
    return wipes === 0 || copiesOf(write, Math.min(...this.ownerCounts)) > wipes;
  }

  private begin(node: string): Operation {
    return { id: ++this.lastId, node, beganMs: this.nowMs(), endedMs: Infinity, isAcknowledged: false };
  }
}

/** How many of so many owners an acknowledgement speaks for. */
function copiesOf(operation: Write | Delete, owners: number): number {
  const copies = { any: 0, one: 1, quorum: Math.floor(owners / 2) + 1, all: owners };
  return 'consistency' in operation ? Math.min(owners, copies[operation.consistency]) : 0;
}

function covers({ host, fromSeconds, toSeconds }: Delete, cell: Cell): boolean {
  return (host === undefined || host === cell.host) && fromSeconds <= cell.seconds && cell.seconds < toSeconds;
}
