import { warnIfExposed } from '../../../shared/auth/exposure.ts';
import { parseAddress } from '../../../shared/config/address.ts';
import { attempt, StartupError } from '../../../shared/startup-error.ts';
import type { ListenerSettings, ServiceSettings } from '../settings.ts';
import type { ListenerContext } from './context.ts';

/** Resolves with the address as bound. */
type Listen<Settings> = (context: ListenerContext, settings: Settings) => Promise<string>;

/** Starts every listener that is enabled, and leaves stopping them to the context's teardown. */
export async function startListeners(context: ListenerContext, settings: ServiceSettings): Promise<void> {
  await startAll(context, 'udp', settings.udp, () => import('./udp.ts'));
  await startAll(context, 'graphite', settings.graphite, () => import('./graphite/listener.ts'));
  await startAll(context, 'collectd', settings.collectd, () => import('./collectd/listener.ts'));
  await startAll(context, 'opentsdb', settings.opentsdb, () => import('./opentsdb/listener.ts'));
}

async function startAll<Settings extends ListenerSettings>(
  context: ListenerContext,
  protocol: string,
  tables: readonly Settings[],
  load: () => Promise<{ listen: Listen<Settings> }>,
): Promise<void> {
  const { log } = context.host;
  for (const settings of tables.filter(({ enabled }) => enabled)) {
    if (settings.database === '') throw new StartupError(`[[${protocol}]] database must not be empty`);
    const { listen } = await load();
    const bind = await attempt(`start [[${protocol}]] on ${settings['bind-address']}`, () => listen(context, settings));
    const details = { protocol, bind_address: bind, database: settings.database };
    log.info(details, 'Listening for points');
    const isAuthenticated = 'security-level' in settings && settings['security-level'] !== 'none';
    if (!isAuthenticated) warnIfExposed(log, parseAddress(bind).hostname, details);
  }
}
