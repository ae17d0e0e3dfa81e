import { SECOND } from '../shared/time/duration.ts';

const INCOMPLETE = Symbol('incomplete');
const OPENED = Symbol('opened');
const TIME_EXTENSION = 5;
const TIME_BYTES = 12;

interface Container {
  readonly isMap: boolean;
  /** Of a map, keys and values in turn. */
  readonly items: unknown[];
  readonly length: number;
}

/**
 * Decodes the MessagePack documents of a reply as its bytes arrive. Every integer and time becomes a `bigint`, and
 * every map a `Map`. Libraries give small integers as numbers, which would lose the difference between `1i` and `1.0`.
 */
export class MsgpackDecoder {
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  private readonly open: Container[] = [];

  get isBetweenDocuments(): boolean {
    return this.open.length === 0 && this.at === this.bytes.length;
  }

  /** Returns the documents that `chunk` completes. */
  push(chunk: Buffer): unknown[] {
    this.bytes = this.at === this.bytes.length ? chunk : Buffer.concat([this.bytes.subarray(this.at), chunk]);
    this.at = 0;
    const documents: unknown[] = [];
    while (this.at < this.bytes.length) {
      const start = this.at;
      const value = this.token();
      if (value === INCOMPLETE) {
        this.at = start;
        break;
      }
      if (value !== OPENED) this.place(value, documents);
    }
    return documents;
  }

  private place(item: unknown, documents: unknown[]): void {
    let value = item;
    while (this.open.length > 0) {
      const { items, length, isMap } = this.open[this.open.length - 1];
      if (items.push(value) < length) return;
      this.open.pop();
      value = isMap ? pairUp(items) : items;
    }
    documents.push(value);
  }

  private token(): unknown {
    const marker = this.bytes[this.at++];
    if (marker < 0x80) return BigInt(marker);
    if (marker < 0x90) return this.begin(true, marker - 0x80);
    if (marker < 0xa0) return this.begin(false, marker - 0x90);
    if (marker < 0xc0) return this.text(marker - 0xa0);
    if (marker >= 0xe0) return BigInt(marker - 0x100);
    if (marker === 0xc0) return null;
    if (marker === 0xc2 || marker === 0xc3) return marker === 0xc3;
    if (marker === 0xc7) return this.time();
    if (marker === 0xcb) return this.take(8) ? this.bytes.readDoubleBE(this.at - 8) : INCOMPLETE;
    if (marker >= 0xcc && marker <= 0xd3) return this.integer(1 << (marker & 3), marker >= 0xd0);
    if (marker < 0xd9) throw new Error(`unexpected MessagePack type 0x${marker.toString(16)}`);
    const sizeBytes = marker <= 0xdb ? 1 << (marker - 0xd9) : 2 << (marker & 1);
    if (!this.take(sizeBytes)) return INCOMPLETE;
    const size = this.bytes.readUIntBE(this.at - sizeBytes, sizeBytes);
    return marker <= 0xdb ? this.text(size) : this.begin(marker >= 0xde, size);
  }

  private begin(isMap: boolean, size: number): unknown {
    if (size === 0) return isMap ? new Map() : [];
    this.open.push({ isMap, items: [], length: isMap ? 2 * size : size });
    return OPENED;
  }

  private text(sizeBytes: number): unknown {
    return this.take(sizeBytes) ? this.bytes.toString('utf8', this.at - sizeBytes, this.at) : INCOMPLETE;
  }

  private integer(sizeBytes: number, isSigned: boolean): unknown {
    const { bytes, at } = this;
    if (!this.take(sizeBytes)) return INCOMPLETE;
    if (sizeBytes === 8) return isSigned ? bytes.readBigInt64BE(at) : bytes.readBigUInt64BE(at);
    return BigInt(isSigned ? bytes.readIntBE(at, sizeBytes) : bytes.readUIntBE(at, sizeBytes));
  }

  private time(): unknown {
    const { bytes, at } = this;
    if (!this.take(2 + TIME_BYTES)) return INCOMPLETE;
    if (bytes[at] !== TIME_BYTES || bytes[at + 1] !== TIME_EXTENSION) throw new Error('unknown MessagePack extension');
    return bytes.readBigInt64BE(at + 2) * SECOND + BigInt(bytes.readUInt32BE(at + 10));
  }

  /** Steps over the next bytes, and says whether they have arrived. */
  private take(sizeBytes: number): boolean {
    this.at += sizeBytes;
    return this.at <= this.bytes.length;
  }
}

function pairUp(items: readonly unknown[]): Map<unknown, unknown> {
  const map = new Map<unknown, unknown>();
  for (let index = 0; index < items.length; index += 2) map.set(items[index], items[index + 1]);
  return map;
}
