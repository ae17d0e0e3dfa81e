/** The thread behind `startServer`. */
import { parentPort, workerData } from 'node:worker_threads';
import type { ServerOptions, ThreadReport } from '../client/embedded.ts';
import { messageOf } from '../shared/errors.ts';
import { start } from './roles/serve.ts';
import { runServer } from './roles/server.ts';

const DEFAULTS = {
  http: { 'bind-address': '127.0.0.1:0' },
  monitor: { 'store-enabled': false },
  logging: { level: 'error' },
};

const { dataDir, http, settings = {} }: ServerOptions = workerData;
const report = (message: ThreadReport): void => parentPort?.postMessage(message);

// A thread has a `process` object of its own, which no real signal reaches.
parentPort?.on('message', () => process.emit('SIGTERM'));
try {
  await runServer('serve', { dataDir, http, settings: [DEFAULTS, settings] }, async (server) => {
    const address = await start(server);
    report({ url: `${server.config.http['https-enabled'] ? 'https' : 'http'}://${address}` });
  });
} catch (error) {
  report({ failure: messageOf(error) });
}
process.exit();
