import { Supervisor } from '../../shared/actor/supervisor.ts';
import { EXPORT, FIND_MISSING, INSTALL, STAGE } from '../../shared/backup/protocol.ts';
import { Wakeup } from '../replication/wakeup.ts';
import { AbandonmentWatch } from './abandonment.ts';
import { exportShard } from './export.ts';
import { GATHER_HINTS, offerHints } from './gather.ts';
import { Installer } from './installer.ts';
import type { BackupParts } from './parts.ts';

/** How often a node tidies up while a restore is under way. */
const TIDY_INTERVAL_MS = 1000;

/** A data node's side of backups and restores. Stop it before anti-entropy, replication and the store. */
export function serveBackups(parts: BackupParts): { stop(): Promise<void> } {
  const { host, rpc, metadata, store } = parts;
  const supervisor = new Supervisor(host);
  const stopping = new AbortController();
  const until = (signal: AbortSignal): AbortSignal => AbortSignal.any([signal, stopping.signal]);
  const untidy = new Wakeup(host.clock);
  const installer = new Installer(parts, () => untidy.wake());
  const watch = new AbandonmentWatch(parts);
  const undo = [
    rpc.handleStream(EXPORT, (request, { signal }) => exportShard(parts, request, until(signal))),
    rpc.handleStream(GATHER_HINTS, (request, { signal }) => offerHints(parts, request, until(signal))),
    rpc.handle(STAGE, (request) => installer.stage(request)),
    rpc.handleStream(INSTALL, async function* (request, { signal }) {
      yield await installer.install(request, until(signal));
    }),
    rpc.handle(FIND_MISSING, (shards) => shards.filter((shard) => !store.table.holds(shard))),
    metadata.onChange((state, previous) => (state.restores === previous.restores ? undefined : untidy.wake())),
  ];
  supervisor.run('restore-janitor', async (signal) => {
    for (;;) {
      await installer.sweep();
      await watch.check(signal);
      await untidy.wait(metadata.state.restores?.length ? TIDY_INTERVAL_MS : Number.POSITIVE_INFINITY, signal);
    }
  });
  return {
    async stop(): Promise<void> {
      for (const step of undo) step();
      stopping.abort(new Error('the node is stopping'));
      await Promise.all([supervisor.stop(), installer.idle()]);
    },
  };
}
