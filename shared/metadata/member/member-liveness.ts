import type { Timer } from '../../host/clock.ts';
import type { Host } from '../../host/host.ts';
import type { NodeId } from '../../ids.ts';
import type { Liveness, PeerStatus } from '../replica.ts';
import type { MetadataState } from '../state.ts';
import type { Heartbeats, Process } from './heartbeats.ts';
import { Listeners } from './listeners.ts';

/** The process whose view this is. */
interface Viewer {
  readonly memberId: NodeId | undefined;
  readonly state: MetadataState;
}

/** A data node is up only while it answers its peers. */
function isUp(process: Process): boolean {
  return process.alive && (process.serving || process.role === 'coordinator');
}

function statusOf(process: Process): PeerStatus {
  return { up: isUp(process), processId: process.address, skewMs: process.skewMs, attachment: process.attachment };
}

/** Of two processes that claim one member, whether `challenger` now speaks for it. */
function succeeds(challenger: Process, holder: Process): boolean {
  if (isUp(challenger) !== isUp(holder)) return isUp(challenger);
  return challenger.heardMs - challenger.uptimeMs >= holder.heardMs - holder.uptimeMs;
}

/** Turns the heartbeats of processes into the liveness of members. */
export class MemberLiveness implements Liveness {
  readAttachment: () => Uint8Array = () => new Uint8Array(0);
  private readonly members = new Map<NodeId, Process>();
  private readonly changeListeners: Listeners<[NodeId, boolean]>;
  private readonly heartbeatListeners: Listeners<[NodeId, PeerStatus]>;
  /** Until it fires, a member that has not been heard from has the benefit of the doubt. */
  private grace: Timer | undefined;

  constructor(
    private readonly host: Host,
    private readonly heartbeats: Heartbeats,
    private readonly viewer: Viewer,
    failureTimeoutMs: number,
  ) {
    this.changeListeners = new Listeners(host.log);
    this.heartbeatListeners = new Listeners(host.log);
    this.grace = host.clock.after(failureTimeoutMs, () => this.endGrace());
    heartbeats.listeners.add((process) => this.note(process));
  }

  isUp(member: NodeId): boolean {
    if (member === this.viewer.memberId) return true;
    const process = this.members.get(member);
    return process ? isUp(process) : this.grace !== undefined;
  }

  peer(member: NodeId): PeerStatus | undefined {
    const process = this.members.get(member);
    return process && statusOf(process);
  }

  onChange(listener: (member: NodeId, up: boolean) => void): () => void {
    return this.changeListeners.add(listener);
  }

  onHeartbeat(listener: (member: NodeId, status: PeerStatus) => void): () => void {
    return this.heartbeatListeners.add(listener);
  }

  attach(read: () => Uint8Array): void {
    this.readAttachment = read;
  }

  announce(): void {
    this.heartbeats.send();
  }

  stop(): void {
    this.grace?.cancel();
  }

  private note(process: Process): void {
    const { member, position } = process;
    if (member === undefined || member === this.viewer.memberId) return;
    const { clusterId } = this.viewer.state;
    if (clusterId !== '' && position.clusterId !== clusterId) return;
    const known = this.members.get(member);
    const isSameProcess = known?.address === process.address;
    if (known && !isSameProcess && !succeeds(process, known)) return;

    const wasUp = this.isUp(member);
    const up = isUp(process);
    this.members.set(member, process);
    if (process.alive) void this.heartbeatListeners.notify(member, statusOf(process));
    if (up !== wasUp || (up && !isSameProcess)) void this.changeListeners.notify(member, up);
    if (up !== (known !== undefined && isUp(known))) this.log(member, up);
  }

  private endGrace(): void {
    this.grace = undefined;
    const { nodes, coordinators } = this.viewer.state;
    for (const { id } of [...nodes, ...coordinators]) {
      if (this.isUp(id) || this.members.has(id)) continue;
      void this.changeListeners.notify(id, false);
      this.log(id, false);
    }
  }

  private log(member: NodeId, up: boolean): void {
    this.host.log.info({ member_id: member }, up ? 'Member is up' : 'Member is down');
  }
}
