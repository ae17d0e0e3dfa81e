import type { Host } from '../../shared/host/host.ts';
import type { Command } from '../../shared/metadata/commands.ts';
import type { Membership } from '../../shared/metadata/member/membership.ts';
import { cautiousWallMicros } from '../../shared/metadata/member/skew.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';
import { MICROSECOND, MILLISECOND } from '../../shared/time/duration.ts';
import type { Timestamp } from '../../shared/time/range.ts';
import type { PrecreationSettings, RetentionSettings } from '../settings.ts';
import { planPrecreation, planRetention } from './plans.ts';

interface Duty {
  readonly name: string;
  readonly intervalMs: number;
  plan(state: MetadataState, now: Timestamp): Command[];
}

export interface DutySettings {
  readonly retention: RetentionSettings;
  readonly precreation: PrecreationSettings;
}

function enabledDuties({ retention, precreation }: DutySettings): Duty[] {
  const advanceNs = BigInt(Math.round(precreation['advance-period'])) * MILLISECOND;
  const duties: Duty[] = [];
  if (retention.enabled)
    duties.push({ name: 'retention', intervalMs: retention['check-interval'], plan: planRetention });
  if (precreation.enabled) {
    const plan = (state: MetadataState, now: Timestamp): Command[] => planPrecreation(state, now, advanceNs);
    duties.push({ name: 'shard-precreation', intervalMs: precreation['check-interval'], plan });
  }
  return duties;
}

/**
 * Runs the background duties on the coordinator that holds the lease. A lease is not renewed: it lasts until its holder
 * stops serving and another coordinator takes it, which raises the fence and so voids the old holder's commands.
 */
export class Duties {
  private readonly duties: readonly Duty[];
  private readonly dueMs = new Map<Duty, number>();
  private vacantSinceMs: number | undefined;

  constructor(
    private readonly host: Host,
    private readonly membership: Membership,
    settings: DutySettings,
    /** How long a holder may be out of service before it loses the lease. */
    private readonly patienceMs: number,
  ) {
    this.duties = enabledDuties(settings);
  }

  /** Takes the lease if it is free, and does what is due. A duty that fails stays due. */
  async tick(): Promise<void> {
    const { membership, host } = this;
    await this.maybeTakeLease();
    const { lease } = membership.state;
    if (!lease || lease.holder !== membership.memberId) return this.dueMs.clear();
    for (const duty of this.duties) {
      if (host.clock.monotonicMs() < (this.dueMs.get(duty) ?? Number.NEGATIVE_INFINITY)) continue;
      const now = BigInt(cautiousWallMicros(host.clock.wallMicros(), membership.heartbeats.alive())) * MICROSECOND;
      const commands = duty.plan(membership.state, now);
      for (const command of commands) await membership.proposer.propose(command, lease.fence);
      if (commands.length > 0) host.log.info({ duty: duty.name, commands: commands.length }, 'Ran a background duty');
      this.dueMs.set(duty, host.clock.monotonicMs() + duty.intervalMs);
    }
  }

  private async maybeTakeLease(): Promise<void> {
    const { state, memberId, heartbeats, proposer } = this.membership;
    const { lease } = state;
    const isHeld = heartbeats.alive().some(({ member, serving }) => serving && member === lease?.holder);
    if (memberId === undefined || (lease && (isHeld || lease.holder === memberId))) {
      this.vacantSinceMs = undefined;
      return;
    }
    const nowMs = this.host.clock.monotonicMs();
    this.vacantSinceMs ??= nowMs;
    if (lease && nowMs - this.vacantSinceMs < this.patienceMs) return;
    await proposer.propose({ kind: 'takeLease', holder: memberId, fence: lease?.fence ?? 0 });
    this.host.log.info({ fence: this.membership.state.lease?.fence }, 'Took the lease');
  }
}
