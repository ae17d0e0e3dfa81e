import { asDataView, withCapacity } from '../../../shared/bytes/view.ts';
import { hashBytes } from '../../../shared/series/key.ts';

export const NOT_FOUND = -1;

/** Numbers byte strings from 0, in an open-addressed table with no object for an entry. */
export class ByteTable {
  count = 0;
  /** Entry `i` is `bytes[offsets[i], offsets[i + 1])`. */
  bytes = new Uint8Array(1024);
  offsets = new Int32Array(65);
  hashes = new Int32Array(64);
  private view = asDataView(this.bytes);
  /** An entry's number, or NOT_FOUND. At most half full. */
  private slots = new Int32Array(128).fill(NOT_FOUND);

  get sizeBytes(): number {
    return this.offsets[this.count] + this.count * 32;
  }

  lengthOf(entry: number): number {
    return this.offsets[entry + 1] - this.offsets[entry];
  }

  /** Whether the entry's bytes are at `start` of `source`, which ends at `end`. */
  isAt(entry: number, source: DataView, start: number, end: number): boolean {
    const view = this.view;
    let own = this.offsets[entry];
    const ownEnd = this.offsets[entry + 1];
    if (start + ownEnd - own > end) return false;
    let at = start;
    for (; own + 4 <= ownEnd; own += 4, at += 4)
      if (view.getInt32(own, true) !== source.getInt32(at, true)) return false;
    for (; own < ownEnd; own++, at++) if (view.getUint8(own) !== source.getUint8(at)) return false;
    return true;
  }

  /** The number of `source[start, end)`. It is new if it equals the `count` before the call. */
  intern(source: Uint8Array, view: DataView, start: number, end: number): number {
    const hash = hashBytes(view, start, end) | 0;
    const mask = this.slots.length - 1;
    let slot = hash & mask;
    for (let entry = this.slots[slot]; entry !== NOT_FOUND; entry = this.slots[slot]) {
      if (this.hashes[entry] === hash && this.lengthOf(entry) === end - start && this.isAt(entry, view, start, end)) {
        return entry;
      }
      slot = (slot + 1) & mask;
    }
    this.slots[slot] = this.count;
    this.append(source.subarray(start, end), hash);
    return this.count - 1;
  }

  private append(bytes: Uint8Array, hash: number): void {
    const offset = this.offsets[this.count];
    if (offset + bytes.length > this.bytes.length) {
      this.bytes = withCapacity(this.bytes, offset + bytes.length);
      this.view = asDataView(this.bytes);
    }
    this.bytes.set(bytes, offset);
    this.hashes = withCapacity(this.hashes, this.count + 1);
    this.offsets = withCapacity(this.offsets, this.count + 2);
    this.hashes[this.count++] = hash;
    this.offsets[this.count] = offset + bytes.length;
    if (this.count * 2 > this.slots.length) this.growSlots();
  }

  private growSlots(): void {
    const slots = new Int32Array(this.slots.length * 2).fill(NOT_FOUND);
    const mask = slots.length - 1;
    for (let entry = 0; entry < this.count; entry++) {
      let slot = this.hashes[entry] & mask;
      while (slots[slot] !== NOT_FOUND) slot = (slot + 1) & mask;
      slots[slot] = entry;
    }
    this.slots = slots;
  }
}
