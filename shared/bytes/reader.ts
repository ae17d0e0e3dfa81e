import { FormatError } from './format-error.ts';
import { asBuffer } from './view.ts';

interface TypedArrayClass<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (length: number): T;
}

/** Reads what a `ByteWriter` wrote. Reading past the end is a `FormatError`. */
export class ByteReader {
  readonly buffer: Buffer;
  position: number;

  constructor(bytes: Uint8Array, position = 0) {
    this.buffer = asBuffer(bytes);
    this.position = position;
  }

  get remaining(): number {
    return this.buffer.length - this.position;
  }

  /** Moves past `count` bytes and returns where they start. */
  skip(count: number): number {
    const start = this.position;
    if (start + count > this.buffer.length) {
      throw new FormatError('short', `needed ${count} bytes at offset ${start} but only ${this.remaining} are left`);
    }
    this.position = start + count;
    return start;
  }

  uint8(): number {
    return this.buffer[this.skip(1)];
  }

  uint32(): number {
    return this.buffer.readUInt32LE(this.skip(4));
  }

  int64(): bigint {
    return this.buffer.readBigInt64LE(this.skip(8));
  }

  float64(): number {
    return this.buffer.readDoubleLE(this.skip(8));
  }

  varint(): number {
    // Most are one byte, or two.
    if (this.position < this.buffer.length && this.buffer[this.position] < 0x80) return this.buffer[this.position++];
    if (this.position + 1 < this.buffer.length && this.buffer[this.position + 1] < 0x80) {
      return (this.buffer[this.position++] & 0x7f) | (this.buffer[this.position++] << 7);
    }
    let value = 0;
    for (let scale = 1; scale <= 2 ** 49; scale *= 0x80) {
      const byte = this.uint8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new FormatError('malformed', `the varint before offset ${this.position} is longer than 8 bytes`);
  }

  signedVarint(): number {
    const zigzag = this.varint();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }

  /** The next `count` bytes, without a copy. */
  raw(count: number): Buffer {
    return this.buffer.subarray(this.skip(count), this.position);
  }

  /** A copy of the next `length` elements, which need not be aligned. */
  array<T extends ArrayBufferView>(type: TypedArrayClass<T>, length: number): T {
    const source = this.raw(length * type.BYTES_PER_ELEMENT);
    const array = new type(length);
    new Uint8Array(array.buffer).set(source);
    return array;
  }

  bytes(): Buffer {
    return this.raw(this.varint());
  }

  string(): string {
    return this.buffer.toString('utf8', this.skip(this.varint()), this.position);
  }

  expectEnd(): void {
    if (this.remaining > 0) throw new FormatError('trailing', `${this.remaining} bytes follow the end of the record`);
  }
}
