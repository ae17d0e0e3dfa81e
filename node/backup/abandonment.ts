import { ABANDONED_AFTER_MS } from '../../shared/backup/pending.ts';
import { MetadataUnavailableError } from '../../shared/metadata/errors.ts';
import { untilAborted } from '../replication/until-aborted.ts';
import type { BackupParts } from './parts.ts';

/** Ends the restores whose command has gone. It goes by this node's own monotonic clock, so skew does not matter. */
export class AbandonmentWatch {
  private seen = new Map<string, { readonly renewals: number; readonly atMs: number }>();

  constructor(private readonly parts: Pick<BackupParts, 'host' | 'metadata'>) {}

  async check(signal: AbortSignal): Promise<void> {
    const { host, metadata } = this.parts;
    const nowMs = host.clock.monotonicMs();
    const restores = metadata.state.restores ?? [];
    const earlier = this.seen;
    this.seen = new Map();
    for (const { id, renewals } of restores) {
      const last = earlier.get(id);
      this.seen.set(id, last?.renewals === renewals ? last : { renewals, atMs: nowMs });
    }
    for (const { id, renewals, isCommitted } of restores) {
      if (nowMs - (this.seen.get(id)?.atMs ?? nowMs) < ABANDONED_AFTER_MS) continue;
      try {
        await untilAborted(metadata.propose({ kind: 'endRestore', id, renewals }), signal);
        if (!isCommitted) host.log.info({ restore_id: id }, 'Gave up a silent restore');
      } catch (error) {
        if (!(error instanceof MetadataUnavailableError)) throw error;
      }
    }
  }
}
