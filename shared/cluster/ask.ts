import { messageOf } from '../errors.ts';
import type { Host } from '../host/host.ts';
import type { NodeId } from '../ids.ts';
import type { Liveness } from '../metadata/replica.ts';
import type { Member, MetadataState } from '../metadata/state.ts';
import type { Rpc } from '../rpc/rpc.ts';
import type { Contact } from './report.ts';

/** The cluster as one of its members sees it. A coordinator is one, and a data node has one. */
export interface ClusterView {
  readonly host: Pick<Host, 'clock'>;
  readonly rpc: Rpc;
  readonly memberId: NodeId | undefined;
  readonly state: MetadataState;
  readonly liveness: Liveness;
  readonly contact: () => Contact;
}

export interface Unanswered {
  readonly id: NodeId;
  readonly httpAddress: string;
  readonly error: string;
}

export interface Answers<Answer> {
  /** In the order of the members. */
  readonly answers: ReadonlyMap<NodeId, Answer>;
  readonly unanswered: readonly Unanswered[];
}

/** Asks all at once. Those that are down are not waited for. */
export async function askEach<Answer>(
  { liveness, contact }: ClusterView,
  members: readonly Member[],
  ask: (member: NodeId) => Promise<Answer>,
): Promise<Answers<Answer>> {
  const outcomes = await Promise.allSettled(
    members.map(async ({ id }) => {
      if (!liveness.isUp(id)) throw new Error(contact() === 'lost' ? 'the connection to NATS is lost' : 'it is down');
      return ask(id);
    }),
  );
  const answers = new Map<NodeId, Answer>();
  const unanswered: Unanswered[] = [];
  for (const [index, outcome] of outcomes.entries()) {
    const { id, httpAddress } = members[index];
    if (outcome.status === 'fulfilled') answers.set(id, outcome.value);
    else unanswered.push({ id, httpAddress, error: messageOf(outcome.reason) });
  }
  return { answers, unanswered };
}

/** Undefined if all answered. */
export function describeUnanswered(unanswered: readonly Unanswered[]): string | undefined {
  if (unanswered.length === 0) return undefined;
  const each = unanswered.map(({ id, httpAddress, error }) => `node ${id} at ${httpAddress} (${error})`);
  return `no result from ${each.join(', ')}`;
}
