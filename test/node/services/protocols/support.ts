import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Ingest } from '../../../../node/ingest/ingest.ts';
import { startListeners } from '../../../../node/services/protocols/listeners.ts';
import { piecesOf } from '../../../../node/services/subscriptions/lines.ts';
import { nodeSettings } from '../../../../node/settings.ts';
import { parseAddress } from '../../../../shared/config/address.ts';
import { resolveConfig } from '../../../../shared/config/resolve.ts';
import { Teardown } from '../../../../shared/teardown.ts';
import { temporaryDirectory, testHost } from '../../../support/host.ts';
import { eventually } from '../../../support/wait.ts';
import { LocalMetadata } from '../support.ts';

/** A real listener in front of a writer that keeps its points as lines, or fails with `fault`. */
export async function start(section: string, overrides: object = {}) {
  const values = { enabled: true, 'bind-address': '127.0.0.1:0', 'batch-timeout': '5ms', ...overrides };
  const settings = resolveConfig(
    nodeSettings,
    Object.entries(values).map(([key, value]) => ({ section, key, value, source: key })),
  );
  const [host, metadata, teardown] = [testHost(), new LocalMetadata(), new Teardown()];
  const store = { lines: [] as string[], fault: undefined as Error | undefined };
  const write = async ({ batch }): Promise<void> => {
    if (store.fault !== undefined) throw store.fault;
    for (const { bytes } of piecesOf(batch)) store.lines.push(...`${bytes}`.trimEnd().split('\n'));
  };
  const ingest = new Ingest(host, settings.data, { write }, async () => ({ micros: 1, node: 1 }));
  onTestFinished(() => teardown.run());
  await startListeners({ host, settings, ingest, metadata, teardown }, settings);
  const statistic = () => host.stats.snapshot().filter(({ name }) => name === section)[0];
  const stored = async (count: number): Promise<string[]> => {
    await eventually(() => store.lines.length >= count, 20_000);
    return store.lines;
  };
  return {
    host,
    metadata,
    teardown,
    store,
    stored,
    counts: () => statistic().values,
    port: parseAddress(statistic().tags.bind).port,
  };
}

export function fileOf(text: string): string {
  const path = join(temporaryDirectory(), 'file');
  writeFileSync(path, text);
  return path;
}
