import { threadId } from 'node:worker_threads';

export const measure = { run: async (bytes) => ({ length: bytes.length, threadId }) };
export const read = { run: (path, { disk }) => disk.readFile(path) };
export const wait = { run: (_input, { clock, signal }) => clock.sleep(60_000, signal) };
export const die = { run: async () => process.exit(1) };
