/** The digests that have been worked out for one shard, and the file that keeps them. */
import { createHash } from 'node:crypto';
import { decodeFrame, encodeFrame, type FrameFormat } from '../../../shared/bytes/frame.ts';
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { FileFacts } from '../file/footer.ts';
import { type Digest, readDigest, writeDigest } from './digest.ts';

const DIGEST_FILE: FrameFormat = { name: 'digest file', magic: 'TMDG', version: 1, maxBytes: 1 << 24 };
const FINGERPRINT_CHARACTERS = 24;

export interface DigestCache {
  /** Of each data file alone, by its fingerprint. */
  readonly files: ReadonlyMap<string, Digest>;
  /** Of the whole shard, while its files and deletes have this fingerprint. */
  readonly root: { readonly fingerprint: string; readonly digest: Digest } | undefined;
}

export const NO_DIGESTS: DigestCache = { files: new Map(), root: undefined };

/** Lower-case hexadecimal. */
export function fingerprintOf(parts: readonly (string | number | bigint)[]): string {
  return createHash('sha256').update(parts.join(' ')).digest('hex').slice(0, FINGERPRINT_CHARACTERS);
}

/** What tells a file from another that later takes its name. */
export function traitsOf(facts: FileFacts, sizeBytes: number): (number | bigint)[] {
  const { firstTime, lastTime, lowestVersion, highestVersion, seriesCount, valueCount, purgedThrough } = facts;
  const versions = [lowestVersion, highestVersion].flatMap(({ micros, node }) => [micros, node]);
  return [sizeBytes, firstTime, lastTime, ...versions, seriesCount, valueCount, purgedThrough];
}

export function encodeDigests({ files, root }: DigestCache): Uint8Array {
  const writer = new ByteWriter();
  const writeEntry = (fingerprint: string, digest: Digest): void => {
    writer.string(fingerprint);
    writeDigest(writer, digest);
  };
  writer.varint(files.size);
  for (const [fingerprint, digest] of files) writeEntry(fingerprint, digest);
  if (root !== undefined) writeEntry(root.fingerprint, root.digest);
  return encodeFrame(DIGEST_FILE, writer.view());
}

/** Throws a `FormatError`. */
export function decodeDigests(bytes: Uint8Array): DigestCache {
  const reader = new ByteReader(decodeFrame(DIGEST_FILE, bytes));
  const files = new Map<string, Digest>();
  for (let left = reader.varint(); left > 0; left--) files.set(reader.string(), readDigest(reader));
  const root = reader.remaining > 0 ? { fingerprint: reader.string(), digest: readDigest(reader) } : undefined;
  reader.expectEnd();
  return { files, root };
}
