import { hashPassword } from '../../shared/auth/passwords.ts';
import type { Host } from '../../shared/host/host.ts';
import { CommandRefusedError, MetadataUnavailableError } from '../../shared/metadata/errors.ts';
import { findUser } from '../../shared/metadata/lookup.ts';
import type { MetadataReplica } from '../../shared/metadata/replica.ts';
import { StartupError } from '../../shared/startup-error.ts';
import type { AdminSettings } from './settings.ts';

const RETRY_MS = 500;

type Metadata = Pick<MetadataReplica, 'state' | 'propose'>;

/**
 * Resolves once the cluster has an admin, if `[admin]` names one, and waits for a coordinator until `signal` aborts.
 * Any number of nodes may do this at once. A user who has the name already is given the password and promoted.
 */
export async function ensureAdmin(
  host: Host,
  metadata: Metadata,
  { user: name, password }: AdminSettings,
  signal?: AbortSignal,
): Promise<void> {
  if ((name === '') !== (password === '')) throw new StartupError('[admin] user and password must be set together');
  if (name === '' || hasAdmin(metadata)) return;
  const passwordHash = await hashPassword(password, host.random);
  while (!hasAdmin(metadata)) {
    try {
      await makeAdmin(metadata, name, passwordHash);
      host.log.info({ user: name }, 'Created the first admin');
    } catch (error) {
      // A refusal means that another node got there first, which the next look at the state shows.
      if (error instanceof CommandRefusedError && hasAdmin(metadata)) return;
      if (!(error instanceof CommandRefusedError || error instanceof MetadataUnavailableError)) throw error;
      host.log.info({ error }, 'Waiting to create the first admin');
      await host.clock.sleep(RETRY_MS, signal);
    }
  }
}

function hasAdmin({ state }: Metadata): boolean {
  return state.users.some((user) => user.admin);
}

async function makeAdmin(metadata: Metadata, name: string, passwordHash: string): Promise<void> {
  if (findUser(metadata.state, name) === undefined) {
    await metadata.propose({ kind: 'createUser', name, passwordHash, admin: true });
    return;
  }
  // In this order, so that the old password is never an admin's.
  await metadata.propose({ kind: 'setPassword', name, passwordHash });
  await metadata.propose({ kind: 'setAdmin', name, admin: true });
}
