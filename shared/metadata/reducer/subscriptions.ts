import { redactUrl } from '../../log/redact.ts';
import type { CommandOf } from '../commands.ts';
import type { MetadataState } from '../state.ts';
import { editPolicy, named, refuse, requirePolicy, without } from './edit.ts';

/** A known scheme and an explicit port. `URL` would not do, since it hides a port that is the scheme's default. */
const DESTINATION = /^(?:udp|https?):\/\/[^\s/?#]*:\d+(?:[/?#]|$)/i;

export function createSubscription(state: MetadataState, command: CommandOf<'createSubscription'>): MetadataState {
  const { subscription } = command;
  const invalid = subscription.destinations.find((destination) => !DESTINATION.test(destination));
  if (invalid !== undefined) refuse(`invalid subscription URL: ${redactUrl(invalid)}`);
  const location = requirePolicy(state, command.database, command.policy);
  if (named(location.policy.subscriptions, subscription.name)) refuse('subscription already exists');
  return editPolicy(state, location, { subscriptions: [...location.policy.subscriptions, subscription] });
}

export function dropSubscription(state: MetadataState, command: CommandOf<'dropSubscription'>): MetadataState {
  const location = requirePolicy(state, command.database, command.policy);
  const existing = named(location.policy.subscriptions, command.name) ?? refuse('subscription not found');
  return editPolicy(state, location, { subscriptions: without(location.policy.subscriptions, existing) });
}
