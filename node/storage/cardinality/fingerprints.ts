/** A 52-bit hash of `bytes[start, end)`, never zero. Among a million, two collide once in ten thousand tries. */
export function fingerprint(bytes: DataView, start: number, end: number, seed: number): number {
  let low = (seed ^ (end - start)) | 0;
  let high = (seed / 2 ** 32 + 0x6a09e667) | 0;
  for (let at = start; at < end; ) {
    const isWhole = at + 4 <= end;
    const word = isWhole ? bytes.getInt32(at, true) : bytes.getUint8(at);
    at += isWhole ? 4 : 1;
    low = Math.imul(low ^ word, 0x85ebca6b);
    low ^= low >>> 15;
    high = Math.imul(high + word + (low >>> 7), 0xc2b2ae35);
    high ^= high >>> 13;
  }
  return (Math.imul(high, 0x9e3779b1) >>> 12) * 2 ** 32 + (Math.imul(low, 0x27d4eb2f) >>> 0) || 1;
}

/** Open addressing over one typed array. */
export class FingerprintSet {
  size = 0;
  private slots = new Float64Array(16);

  has(print: number): boolean {
    return this.slots[this.slotOf(print)] !== 0;
  }

  /** False if it was there already. */
  add(print: number): boolean {
    const slot = this.slotOf(print);
    if (this.slots[slot] !== 0) return false;
    this.slots[slot] = print;
    if (++this.size * 3 > this.slots.length * 2) this.grow();
    return true;
  }

  /** Where the fingerprint is, or would go. */
  private slotOf(print: number): number {
    const { slots } = this;
    let slot = (print / 256) & (slots.length - 1);
    while (slots[slot] !== 0 && slots[slot] !== print) slot = (slot + 1) & (slots.length - 1);
    return slot;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Float64Array(old.length * 2);
    for (let i = 0; i < old.length; i++) if (old[i] !== 0) this.slots[this.slotOf(old[i])] = old[i];
  }
}
