import { createReadStream } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import type { BeginReply, InstallRequest } from '../../shared/backup/api.ts';
import { ABANDONED_AFTER_MS } from '../../shared/backup/pending.ts';
import { messageOf } from '../../shared/errors.ts';
import type { ShardId } from '../../shared/ids.ts';
import type { Invocation } from '../ctl/command.ts';
import type { BackupDirectory } from './directory.ts';
import { sizeOf } from './manifest.ts';
import { type Meter, say, stopwatch } from './output.ts';
import { forEachShard, isPassing, patiently, readMessages, retrying } from './requests.ts';
import type { PlannedRestore, PlannedShard } from './restore-plan.ts';

const RENEWAL_INTERVAL_MS = ABANDONED_AFTER_MS / 6;
/** A request must arrive whole within the server's `read-timeout`, also over a slow link. */
const PIECE_BYTES = 8 * 1024 * 1024;
const READ_BYTES = 512 * 1024;
const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export interface Uploaded {
  readonly shards: readonly { readonly from: ShardId; readonly to: ShardId; readonly owners: readonly string[] }[];
  readonly warnings: readonly string[];
}

/** Sends a verified backup to the cluster, where nothing of it shows until the last request. */
export class Upload {
  private readonly cancelled = new AbortController();
  private id = '';

  constructor(
    private readonly invocation: Invocation<unknown>,
    private readonly directory: BackupDirectory,
    private readonly plan: PlannedRestore,
    private readonly meter: Meter,
  ) {}

  async run(): Promise<Uploaded> {
    const { invocation, plan } = this;
    const { client } = invocation;
    const elapsed = stopwatch();
    const { id, shards, down, keptUsers } = await client.post<BeginReply>(
      '/restore/begin',
      {},
      patiently(client, plan.request),
    );
    this.id = id;
    const warnings = [
      ...down.map((address) => `${address} is down, and gets no shard`),
      ...keptUsers.map((name) => `user ${name} already exists, and keeps its password and rank`),
    ];
    const interrupt = (): void => this.cancelled.abort(new Error('interrupted'));
    for (const signal of SIGNALS) process.once(signal, interrupt);
    const renewing = this.keepRenewing().catch((error) => this.cancelled.abort(error));
    try {
      say(invocation, `Restoring meta data... Done. Restored in ${elapsed()}, ${shards.length} shards mapped`);
      for (const warning of warnings) say(invocation, `Warning: ${warning}`);
      await this.sendShards(shards);
      await this.commit();
    } finally {
      for (const signal of SIGNALS) process.off(signal, interrupt);
      this.cancelled.abort();
      await renewing;
      // If this fails, the nodes end the restore when its renewals stop.
      await client.post('/restore/end', { id }).catch(() => undefined);
    }
    return {
      shards: shards.map(({ id: to, owners }, index) => ({ from: plan.shards[index].id, to, owners })),
      warnings,
    };
  }

  /** Ends with the refusal, if the restore can no longer succeed. */
  private async keepRenewing(): Promise<void> {
    const { signal } = this.cancelled;
    for (;;) {
      await setTimeout(RENEWAL_INTERVAL_MS, undefined, { signal });
      await this.invocation.client.post('/restore/renew', { id: this.id }).catch((error) => {
        if (!isPassing(error)) throw error;
      });
    }
  }

  private async sendShards(targets: BeginReply['shards']): Promise<void> {
    const { signal: cancelled } = this.cancelled;
    try {
      await forEachShard([...this.plan.shards.entries()], async ([index, shard], failed) => {
        const { id, owners } = targets[index];
        const signal = AbortSignal.any([cancelled, failed]);
        const elapsed = stopwatch();
        await retrying(() => this.sendShard(shard, id, signal), signal);
        const bytes = sizeOf(shard.entry.files);
        const done = `Restored shard ${shard.id} into shard ${id} in ${elapsed()}, ${bytes} bytes transferred`;
        say(
          this.invocation,
          `Restoring db ${shard.database.name}, rp ${shard.policy.name}, shard ${shard.id} to shard ${id}...`,
        );
        for (const owner of owners) say(this.invocation, `Copying data to ${owner}... Done. ${done}`);
      });
      cancelled.throwIfAborted();
    } catch (cause) {
      throw new Error(`${messageOf(cancelled.aborted ? cancelled.reason : cause)}; nothing was restored`, { cause });
    }
  }

  private async sendShard({ entry, deletes }: PlannedShard, shard: ShardId, signal: AbortSignal): Promise<void> {
    const { client } = this.invocation;
    const { id } = this;
    for (const [file, { name, sizeBytes }] of entry.files.entries()) {
      for (let position = 0; position < sizeBytes; position += PIECE_BYTES) {
        signal.throwIfAborted();
        const end = Math.min(position + PIECE_BYTES, sizeBytes);
        const stream = this.read(name, position, end);
        await client.post('/restore/stage', { id, shard, file, position }, { ...patiently(client), stream });
        this.meter.add(end - position);
      }
    }
    signal.throwIfAborted();
    const files = entry.files.map(({ name, checksum }) => ({ name, checksum }));
    const request: InstallRequest = { shard, files, deletes, ranges: entry.ranges };
    const reply = client.download('/restore/install', { id }, patiently(client, request));
    await readMessages(untilCancelled(reply, signal)).next();
  }

  private async *read(name: string, start: number, end: number): AsyncGenerator<Uint8Array, void> {
    yield* createReadStream(this.directory.pathOf(name), { start, end: end - 1, highWaterMark: READ_BYTES });
  }

  private async commit(): Promise<void> {
    const { client } = this.invocation;
    let isInDoubt = false;
    const ask = (): Promise<unknown> =>
      client.post('/restore/commit', { id: this.id }, patiently(client)).catch((error) => {
        // A 502 is a node's failure, which comes before anything is proposed.
        isInDoubt ||= isPassing(error) && error.status !== 502;
        throw error;
      });
    await retrying(ask).catch((cause) => {
      const outcome = isInDoubt
        ? 'either all or nothing was restored: SHOW SHARDS tells which'
        : 'nothing was restored';
      throw new Error(`${messageOf(cause)}; ${outcome}`, { cause });
    });
  }
}

/** A streamed reply is never silent for long, so this is soon noticed. */
async function* untilCancelled(body: AsyncIterable<Uint8Array>, signal: AbortSignal): AsyncGenerator<Uint8Array, void> {
  for await (const chunk of body) {
    signal.throwIfAborted();
    yield chunk;
  }
}
