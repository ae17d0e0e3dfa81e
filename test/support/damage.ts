import { crc32 } from 'node:zlib';

/** Ways to spoil a file. Each makes a function from its bytes to new ones. A negative offset counts from the end. */
export const flip = (offset: number) => (bytes: Buffer) => {
  const copy = Buffer.from(bytes);
  copy[offset < 0 ? copy.length + offset : offset] ^= 0x10;
  return copy;
};

export const cut = (offset: number) => (bytes: Buffer) => bytes.subarray(0, offset);

/** Gives the frame at `offset` the next format version, and a checksum to match. */
export const fromTheFuture =
  (offset = 0) =>
  (bytes: Buffer) => {
    const copy = Buffer.from(bytes);
    const frame = copy.subarray(offset, offset + 16 + copy.readUInt32LE(offset + 8));
    frame.writeUInt16LE(frame.readUInt16LE(4) + 1, 4);
    frame.writeUInt32LE(crc32(Buffer.concat([frame.subarray(0, 12), frame.subarray(16)])), 12);
    return copy;
  };

/** Applies `damage` at `distance` bytes from the `nth` occurrence of a marker, counting from 0. */
export const near = (marker: string, nth: number, distance: number, damage) => (bytes: Buffer) => {
  let at = -1;
  for (let i = 0; i <= nth; i++) {
    at = bytes.indexOf(marker, at + 1);
    if (at < 0) throw new Error(`the file has only ${i} of ${marker}`);
  }
  return damage(at + distance)(bytes);
};
