import { onTestFinished } from 'vitest';
import { Ingest } from '../../../../node/ingest/ingest.ts';
import { type SubscriberSettings, serviceSettings } from '../../../../node/services/settings.ts';
import { Subscriptions } from '../../../../node/services/subscriptions/subscriptions.ts';
import { defaultsOf } from '../../../../shared/config/fields.ts';
import { testHost } from '../../../support/host.ts';
import { LocalMetadata } from '../support.ts';

export const VERSION = { micros: 1, node: 1 };

export function ingestInto(writer): (lines: string | Buffer, policy?: string) => Promise<void> {
  const ingest = new Ingest(testHost(), { 'validate-keys': false }, writer, async () => VERSION);
  return (lines, policy = '') =>
    ingest.write({ database: 'my db', policy, consistency: 'one', precision: 'ns', body: Buffer.from(lines) });
}

export async function subscribe(
  mode: 'ALL' | 'ANY',
  destinations: string[],
  settings: Partial<SubscriberSettings> = {},
) {
  const [host, metadata] = [testHost(), new LocalMetadata()];
  const writer = { write: async (): Promise<void> => {} };
  await metadata.propose({ kind: 'createDatabase', name: 'my db' });
  await metadata.propose({ kind: 'createPolicy', database: 'my db', name: 'other', settings: {}, makeDefault: false });
  const subscriptions = await Subscriptions.start(
    { host, metadata, writer },
    { ...defaultsOf(serviceSettings.subscriber), ...settings },
  );
  onTestFinished(async () => {
    await metadata.propose({ kind: 'dropDatabase', name: 'my db' });
    await subscriptions.stop();
  });
  await metadata.propose({
    kind: 'createSubscription',
    database: 'my db',
    policy: 'autogen',
    subscription: { name: 's', mode, destinations },
  });
  const counts = (destination?: string) =>
    host.stats.snapshot().find(({ name, tags }) => name === 'subscriber' && tags.destination === destination)?.values ??
    {};
  return { host, metadata, writer, subscriptions, counts, write: ingestInto(subscriptions) };
}
