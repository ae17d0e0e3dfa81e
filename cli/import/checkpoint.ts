import { createHash } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { codeOf, messageOf } from '../../shared/errors.ts';
import { attempt } from '../../shared/startup-error.ts';
import { MILLISECOND } from '../../shared/time/duration.ts';

const FORMAT_VERSION = 1;
const SAVE_INTERVAL_MS = 1000;

const nanoseconds = z
  .string()
  .regex(/^-?\d+$/)
  .transform(BigInt);

const stateSchema = z.object({
  format: z.literal(FORMAT_VERSION),
  /** A hash of the sources, the target and the flags that decide what is written. */
  job: z.string(),
  /** The sizes and times of the files. */
  inputs: z.string(),
  startTime: nanoseconds,
  stored: z.number(),
  rejected: z.number(),
  expired: z.number(),
  /** Of files: which one, and the last line that is done. */
  file: z.number(),
  line: z.number(),
  /** Of a server: by database and policy, the last slice that is done. */
  slices: z.array(
    z.object({
      database: z.string(),
      policy: z.string(),
      start: nanoseconds,
      end: nanoseconds,
      measurement: z.string(),
    }),
  ),
});

export type ImportState = z.output<typeof stateSchema>;

/** What the target has acknowledged so far, kept in a file for `--resume`. */
export class Checkpoint {
  isSaved = false;
  private dueMs = 0;

  private constructor(
    readonly state: ImportState,
    private path: string | undefined,
    private readonly notify: (text: string) => void,
  ) {}

  /** For an import that cannot be resumed. */
  static unsaved(): Checkpoint {
    return new Checkpoint(freshState('', ''), undefined, () => undefined);
  }

  static async open(
    identity: { readonly job: unknown; readonly inputs: unknown },
    flags: { readonly state?: string; readonly resume?: boolean },
    notify: (text: string) => void,
  ): Promise<Checkpoint> {
    const job = createHash('sha256').update(toJson(identity.job)).digest('hex').slice(0, 32);
    const fresh = freshState(job, toJson(identity.inputs));
    const home = process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state');
    const path = flags.state ?? join(home, 'tidemark', `import-${job}.json`);
    const saved = await readState(path, flags.state !== undefined);
    if (!flags.resume) return new Checkpoint(fresh, path, notify);
    if (saved === undefined) notify('There is nothing to resume, so this import starts at the beginning.');
    else if (saved.job !== job) throw new Error(`${path} records another import: give the same sources and flags`);
    else if (saved.inputs !== fresh.inputs)
      throw new Error('a file has changed since: import it again without --resume');
    else notify(`Resuming after ${saved.stored.toLocaleString('en-US')} points.`);
    const checkpoint = new Checkpoint(saved ?? fresh, path, notify);
    checkpoint.isSaved = saved !== undefined;
    return checkpoint;
  }

  async saveIfDue(): Promise<void> {
    if (performance.now() < this.dueMs) return;
    await this.save();
    this.dueMs = performance.now() + SAVE_INTERVAL_MS;
  }

  /** It is not synced: losing it only makes an import repeat itself. Nor does a failure here stop the import. */
  async save(): Promise<void> {
    const { path } = this;
    if (path === undefined) return;
    try {
      if (!this.isSaved) await mkdir(dirname(path), { recursive: true });
      await writeFile(`${path}.new`, `${toJson(this.state)}\n`);
      await rename(`${path}.new`, path);
      this.isSaved = true;
    } catch (error) {
      this.notify(`Cannot record progress for --resume (${messageOf(error)}); --state names another file.`);
      this.path = undefined;
    }
  }

  async remove(): Promise<void> {
    if (this.path !== undefined) await rm(this.path, { force: true }).catch(() => undefined);
  }
}

function freshState(job: string, inputs: string): ImportState {
  const startTime = BigInt(Date.now()) * MILLISECOND;
  return {
    format: FORMAT_VERSION,
    job,
    inputs,
    startTime,
    stored: 0,
    rejected: 0,
    expired: 0,
    file: 0,
    line: 0,
    slices: [],
  };
}

/** A file that the user named is refused unless it is a record, since it would be replaced. */
async function readState(path: string, isNamed: boolean): Promise<ImportState | undefined> {
  try {
    const text = await readFile(path, 'utf8');
    return text === '' ? undefined : stateSchema.parse(JSON.parse(text));
  } catch (error) {
    if (!isNamed || codeOf(error) === 'ENOENT') return undefined;
    if (codeOf(error) !== undefined) return attempt(`read ${path}`, () => Promise.reject(error));
    throw new Error(`${path} is not the record of an import by this release: give --state another file`);
  }
}

function toJson(value: unknown): string {
  return JSON.stringify(value, (_, item) =>
    typeof item === 'bigint' ? String(item) : item instanceof Map ? [...item] : item,
  );
}
