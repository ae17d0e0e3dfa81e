/** The file that makes a backup exist, and names all that it needs. It is specified in docs/formats/backup.md. */
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { checksum, count, nodeId, shardId, timeRange, toJson } from '../../shared/backup/catalog.ts';
import { messageOf } from '../../shared/errors.ts';

const FORMAT = 1;
const FIRST_LINE = /^\{"tidemarkBackup":(\d+),"sha256":"([0-9a-f]{64})",\n/;
const LONGEST_FIRST_LINE = 128;

/** The name of every file of a backup. It has no separator, so a manifest cannot point outside its directory. */
export const FILE_NAME = /^(?<stamp>\d{8}T\d{6}Z)\.(?:manifest|meta|s\d+\.\d+\.data)$/;
const STRATEGIES = ['incremental', 'full', 'only-meta'] as const;

const file = z.object({ name: z.string().regex(FILE_NAME), sizeBytes: count, checksum });

const shard = z.object({
  id: shardId,
  /** The node that its files came from. */
  node: nodeId,
  /** Ascending and apart. Only points in these belong to the backup. */
  ranges: z.array(timeRange),
  /** From oldest to newest. `source` names the file on that node. */
  files: z.array(file.extend({ source: z.string() })),
  /** Why it is known to lack acknowledged writes. */
  gap: z.string().optional(),
  /** The addresses of the nodes that could not be asked for writes that it lacks. */
  unreached: z.array(z.string()).optional(),
});

const manifest = z.object({
  strategy: z.enum(STRATEGIES),
  /** Of Tidemark. */
  release: z.string(),
  meta: file,
  /** The ids of the databases that it covers as a whole. */
  databases: z.array(count),
  /** The ids of the policies that it covers apart from those. */
  policies: z.array(count),
  shards: z.array(shard),
});

export type Manifest = z.infer<typeof manifest>;
export type BackupFile = z.infer<typeof file>;
export type ShardEntry = z.infer<typeof shard>;

/** A file of a backup is missing, or is not what it should be. */
export class BadFileError extends Error {
  override readonly name = 'BadFileError';

  constructor(path: string, reason: string) {
    super(`${path}: ${reason}`);
  }
}

export function sha256Of(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

export function filesOf({ meta, shards }: Manifest): BackupFile[] {
  return [meta, ...shards.flatMap(({ files }) => files)];
}

export function sizeOf(files: readonly { readonly sizeBytes: number }[]): number {
  return files.reduce((sum, file) => sum + file.sizeBytes, 0);
}

/** What the shards may lack because some nodes were out of reach. Undefined if none was. */
export function describeUnreached(shards: readonly ShardEntry[]): string | undefined {
  const addresses = unreachedBy(shards).join(', ');
  return addresses ? `any write that was stored only on ${addresses}, which could not be reached` : undefined;
}

export function unreachedBy(shards: readonly ShardEntry[]): string[] {
  return [...new Set(shards.flatMap(({ unreached = [] }) => unreached))];
}

/** One JSON object, whose first line holds the checksum of the rest. */
export function encodeManifest(contents: Manifest): Buffer {
  const rest = Buffer.from(`${toJson(contents).slice(1)}\n`);
  return Buffer.concat([Buffer.from(`{"tidemarkBackup":${FORMAT},"sha256":"${sha256Of(rest)}",\n`), rest]);
}

/** `path` is for error messages. */
export function decodeManifest(path: string, bytes: Buffer): Manifest {
  const [line, format, expected] = FIRST_LINE.exec(bytes.toString('latin1', 0, LONGEST_FIRST_LINE)) ?? [];
  if (line === undefined) throw new BadFileError(path, 'it is damaged, or is not the manifest of a Tidemark backup');
  if (format !== `${FORMAT}`) {
    throw new BadFileError(path, `it has format version ${format}, and this release reads version ${FORMAT}`);
  }
  if (sha256Of(bytes.subarray(line.length)) !== expected) throw new BadFileError(path, 'it fails its checksum');
  return decodeJson(path, bytes, manifest);
}

export function decodeJson<Value>(path: string, bytes: Buffer, schema: z.ZodType<Value>): Value {
  try {
    return schema.parse(JSON.parse(bytes.toString()));
  } catch (error) {
    const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
    throw new BadFileError(path, issue ? `${issue.path.join('.')}: ${issue.message}` : messageOf(error));
  }
}
