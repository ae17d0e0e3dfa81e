import { withCapacity } from '../../../shared/bytes/view.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import { BACKSLASH, COMMA, EQUALS, SPACE } from './ascii.ts';

/** InfluxDB's limit on a series key, and on a series key, four bytes and a field name together. */
export const MAX_KEY_BYTES = 65_535;

const TIME = Buffer.from('time');

/** Checks the `measurement,key=value,…` that starts a line, and sorts its tags. Holds the key last scanned. */
export class KeyScanner {
  measurementEnd = 0;
  /** Where the space after the key is. */
  end = 0;
  isSorted = true;
  private bytes: Uint8Array = TIME;
  private start = 0;
  private tagCount = 0;
  private tagStarts = new Int32Array(16);
  private keyEnds = new Int32Array(16);
  private valueEnds = new Int32Array(16);
  private order = new Int32Array(16);

  /** Scans the key at `start` of a line that ends at `end`. Returns InfluxDB's words for what is wrong, if anything. */
  scan(bytes: Uint8Array, start: number, end: number): string | undefined {
    this.bytes = bytes;
    this.start = start;
    this.tagCount = 0;
    if (bytes[start] === COMMA) return 'missing measurement';
    let at = start;
    do at = nextSeparator(bytes, at + 1, end);
    while (at < end && bytes[at] === EQUALS);
    this.measurementEnd = at;

    while (at < end && bytes[at] === COMMA) {
      const tagStart = at + 1;
      const keyEnd = nextSeparator(bytes, tagStart, end);
      if (keyEnd === tagStart) return 'missing tag key';
      if (keyEnd + 1 >= end || bytes[keyEnd] !== EQUALS) return 'missing tag value';
      if (bytes[keyEnd + 1] === COMMA || bytes[keyEnd + 1] === SPACE) return 'missing tag value';
      // The first byte of a value may be an unescaped `=`.
      at = nextSeparator(bytes, keyEnd + 2, end);
      if (at < end && bytes[at] === EQUALS) return 'invalid tag format';
      this.addTag(tagStart, keyEnd, at);
    }
    if (at >= end) return 'missing fields';
    this.end = at;
    if (at - start > MAX_KEY_BYTES) return keyTooLong(at - start);
    return this.sortTags() ? undefined : 'duplicate tags';
  }

  hasTimeTag(): boolean {
    for (let tag = 0; tag < this.tagCount; tag++) {
      const start = this.tagStarts[tag];
      if (this.keyEnds[tag] - start === TIME.length && TIME.every((byte, i) => this.bytes[start + i] === byte))
        return true;
    }
    return false;
  }

  /** Appends the key with its tags in order. */
  writeSorted(writer: ByteWriter): void {
    writer.reserve(this.end - this.start);
    const { bytes } = this;
    const out = writer.buffer;
    let at = writer.length;
    for (let from = this.start; from < this.measurementEnd; from++) out[at++] = bytes[from];
    for (let i = 0; i < this.tagCount; i++) {
      const tag = this.order[i];
      for (let from = this.tagStarts[tag] - 1, end = this.valueEnds[tag]; from < end; from++) out[at++] = bytes[from];
    }
    writer.length = at;
  }

  private addTag(start: number, keyEnd: number, valueEnd: number): void {
    const tag = this.tagCount++;
    if (tag === this.order.length) {
      this.tagStarts = withCapacity(this.tagStarts, tag + 1);
      this.keyEnds = withCapacity(this.keyEnds, tag + 1);
      this.valueEnds = withCapacity(this.valueEnds, tag + 1);
      this.order = withCapacity(this.order, tag + 1);
    }
    this.tagStarts[tag] = start;
    this.keyEnds[tag] = keyEnd;
    this.valueEnds[tag] = valueEnd;
  }

  /** A binary insertion sort that tries the end first, where a sorted key's tags go. False if two keys are equal. */
  private sortTags(): boolean {
    const { order } = this;
    this.isSorted = true;
    for (let tag = 0; tag < this.tagCount; tag++) {
      let low = 0;
      for (let high = tag, middle = tag - 1; low < high; middle = (low + high) >>> 1) {
        const comparison = this.compareKeys(order[middle], tag);
        if (comparison === 0) return false;
        if (comparison < 0) low = middle + 1;
        else high = middle;
      }
      if (low < tag) this.isSorted = false;
      for (let i = tag; i > low; i--) order[i] = order[i - 1];
      order[low] = tag;
    }
    return true;
  }

  private compareKeys(a: number, b: number): number {
    const { bytes, keyEnds } = this;
    let left = this.tagStarts[a];
    let right = this.tagStarts[b];
    for (; left < keyEnds[a] && right < keyEnds[b]; left++, right++) {
      if (bytes[left] !== bytes[right]) return bytes[left] - bytes[right];
    }
    return keyEnds[a] - left - (keyEnds[b] - right);
  }
}

export function keyTooLong(sizeBytes: number): string {
  return `max key length exceeded: ${sizeBytes} > ${MAX_KEY_BYTES}`;
}

/** The next comma, space or equals sign that no backslash precedes; `end` if there is none. */
function nextSeparator(bytes: Uint8Array, from: number, end: number): number {
  for (let at = from; at < end; at++) {
    const byte = bytes[at];
    if ((byte === COMMA || byte === SPACE || byte === EQUALS) && bytes[at - 1] !== BACKSLASH) return at;
  }
  return end;
}
